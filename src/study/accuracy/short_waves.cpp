#include "study/accuracy/short_waves.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include <tarry/error.hpp>

#include "analysis/roots/continuation.hpp"
#include "analysis/roots/equilibrium.hpp"
#include "simulation/local_terms.hpp"
#include "study/broadcast.hpp"

namespace tarry::study {
namespace {

/// With given cells, a root that is off by less is not worth a warning.
constexpr double notable_change = 0.01;
/// A root near zero counts as this part of the slowest rate.
constexpr double least_share_of_rate = 0.01;
/// The cells are to hold the waves around a peak too.
constexpr double room_beside_a_peak = 1.1;

/// The points in a wavelength with which a grid shows a wave, if not yet accurately.
double points_to_show(const Layout& box, int axis) {
  return box.periodic[axis] && box.breaks[axis].empty() && box.order >= 8 ? 3 : 4;
}

/// The axes, and the diagonals between them if the medium may favour those.
std::vector<Position> directions_in(const model::FrozenPoint& point, const Layout& box) {
  const bool is_mixed = std::ranges::any_of(point.terms, [](const LocalTerm& term) {
    const auto is_odd = [](int order) { return order % 2 == 1; };
    return std::ranges::count(term.derivatives, 0) < 2 ||
           std::ranges::any_of(term.derivatives, is_odd) || term.shift != Position{};
  });
  std::vector<Position> directions;
  for (int axis = 0; axis < box.dimension; ++axis) {
    if (box.length[axis] == 0) continue;
    directions.emplace_back()[axis] = 1;
    for (int other = 0; is_mixed && other < axis; ++other) {
      for (const double sign : {1.0, -1.0}) {
        Position& diagonal = directions.emplace_back();
        diagonal[axis] = std::sqrt(0.5);
        diagonal[other] = sign * std::sqrt(0.5);
      }
    }
  }
  return directions;
}

struct Sighting {
  Wave wave;
  std::array<double, 3> factors;
};

std::optional<Sighting> look_along(const model::Model& model, const model::FrozenPoint& point,
                                   WaveSearch search) {
  const Layout& box = model.box;
  std::array<double, 3> held{infinity, infinity, infinity};
  double length = 0;
  for (int axis = 0; axis < box.dimension; ++axis) {
    const double share = std::abs(search.direction[axis]);
    if (share == 0) continue;
    held[axis] = 2 * std::numbers::pi / (points_to_show(box, axis) * point.spacing[axis] * share);
    length += share * box.length[axis];
    search.meets_sides = search.meets_sides || !box.periodic[axis];
  }
  search.held = std::ranges::min(held);
  search.lowest = std::numbers::pi / length;
  const auto wave =
      find_peak_of_growth(point.terms, static_cast<int>(model.field_names().size()), search);
  if (!wave) return std::nullopt;
  Sighting sighting{*wave, {}};
  for (int axis = 0; axis < 3; ++axis)
    sighting.factors[axis] = room_beside_a_peak * wave->number / held[axis];
  return sighting;
}

}  // namespace

double slowest_rate(const model::Simulation& simulation) {
  const model::Model& model = simulation.model();
  return 1 / std::max(model.end - model.start, simulation.system().longest_lag());
}

std::string ShortWaves::text() const {
  const std::string at = place.empty() ? "" : fmt::format("at {}, ", place);
  if (is_endless) {
    return fmt::format(
        "{}ever shorter waves may have roots ever further to the right, up to Re = {:.3g} or "
        "more, so no cells hold the rightmost",
        at, growth);
  }
  return fmt::format(
      "{}waves of length {:.2g} may have a root near Re = {:.3g}, and need {:.2g} times the cells",
      at, length, growth, std::ranges::max(factors));
}

std::optional<ShortWaves> find_short_waves(const model::Simulation& simulation,
                                           std::span<const double> state, double level) {
  const model::Model& model = simulation.model();
  if (model.box.dimension == 0) return std::nullopt;
  const std::vector<model::FrozenPoint> points = freeze_coefficients(simulation, state);
  WaveSearch search{.level = level,
                    .tolerance = model.accuracy ? model.accuracy->value : notable_change,
                    .least_rate = least_share_of_rate * slowest_rate(simulation)};
  const std::vector<std::size_t> fields = simulation.system().layout.fields();
  for (int field = 0; field < std::ssize(fields); ++field) {
    if (model.unknowns[fields[field]].is_algebraic) search.algebraic.push_back(field);
  }
  const Comm& comm = simulation.domain().comm();
  std::vector<Sighting> sightings;
  comm.on_root([&] {
    for (const model::FrozenPoint& point : points) {
      for (const Position& direction : directions_in(point, model.box)) {
        search.direction = direction;
        if (const auto sighting = look_along(model, point, search)) sightings.push_back(*sighting);
      }
    }
  });
  broadcast(comm, sightings);
  if (sightings.empty()) return std::nullopt;
  ShortWaves waves;
  for (const auto& [wave, factors] : sightings) {
    for (int axis = 0; axis < 3 && !wave.is_endless; ++axis)
      waves.factors[axis] = std::max(waves.factors[axis], factors[axis]);
    if (wave.root.real() <= waves.growth) continue;
    waves.growth = wave.root.real();
    waves.length = 2 * std::numbers::pi / wave.number;
    waves.is_endless = wave.is_endless;
  }
  return waves;
}

std::optional<ShortWaves> find_short_waves(model::Family& family, const std::string& name,
                                           double low, double high, RootSettings settings) {
  constexpr int parts = 6;
  settings.count = 1;
  settings.has_good_guess = true;
  std::optional<ShortWaves> longest;
  for (int part = 0; part <= parts; ++part) {
    const double value = std::lerp(low, high, static_cast<double>(part) / parts);
    try {
      const auto simulation = family.member({&value, 1});
      if (simulation->model().box.dimension == 0) break;
      const System& system = simulation->system();
      const BranchPoint point =
          Continuation([&](double /*value*/) { return system; }, settings.prefix).start(value);
      std::optional<ShortWaves> waves = find_short_waves(*simulation, point.state, 0);
      if (!waves || (longest && waves->length <= longest->length)) continue;
      if (find_equilibrium(system, point.state, settings).spectrum.verdict() ==
          Stability::Verdict::unstable)
        continue;
      waves->place = fmt::format("{} = {:.5g}", name, value);
      longest = std::move(waves);
    } catch (const CollectiveError&) {
      continue;  // The search reports it if it gets there.
    }
  }
  return longest;
}

}  // namespace tarry::study
