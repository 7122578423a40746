#include "study/accuracy/trial_roots.hpp"

#include <algorithm>
#include <cmath>

#include <tarry/error.hpp>

#include "analysis/states.hpp"
#include "space/regridding.hpp"
#include "study/accuracy/space_summary.hpp"

namespace tarry::study {
namespace {

/// A steady state far below its guess, or below the other unknowns, is what Newton's method has
/// left of zero.
constexpr double least_share_of_guess = 1e-3;
constexpr double least_share_of_others = 1e-12;
/// A root or a threshold near zero counts as this part of its natural scale.
constexpr double least_share_of_scale = 0.01;

/// Those of the guess, for its sizes alone, and then of the steady state.
Readings read_steady_state(const FoundRoots& found, std::span<const double> reference = {}) {
  Gauge gauge(*found.simulation);
  std::vector<Reading> guess = gauge.read(steady_guess(found.simulation->system()));
  std::vector<Reading> state = gauge.read(found.equilibrium.state, reference);
  const double largest = std::ranges::max(state, {}, &Reading::size).size;
  for (std::size_t i = 0; i < state.size(); ++i) {
    guess[i].roughness = {};
    if (state[i].size + state[i].distance < least_share_of_others * largest) state[i] = {};
  }
  Readings readings(state.size());
  readings.add(guess);
  readings.add(state);
  return readings;
}

/// The worst of the first `count` modes, each over its own largest entry.
Reading read_modes(const FoundRoots& found, std::size_t count) {
  Gauge gauge(*found.simulation);
  const std::vector<FoundRoot>& roots = found.equilibrium.spectrum.roots;
  Reading worst;
  for (const FoundRoot& root : std::span(roots).first(std::min(count, roots.size()))) {
    std::vector<Reading> readings;
    std::vector<double> part(root.modes[0].size());
    for (const bool is_real : {true, false}) {
      std::ranges::transform(root.modes[0], part.begin(),
                             [&](Complex value) { return is_real ? value.real() : value.imag(); });
      std::ranges::copy(gauge.read(part), std::back_inserter(readings));
    }
    const double size = std::ranges::max(readings, {}, &Reading::size).size;
    for (const Reading& reading : readings) take_worst(worst, reading, size);
  }
  return worst;
}

double relative_change(Complex now, Complex before, double scale) {
  return std::abs(now - before) / std::max(std::abs(now), least_share_of_scale * scale);
}

/// The rate of what changes over the whole run, or over the longest delay.
double slowest_rate(const model::Simulation& simulation) {
  const model::Model& model = simulation.model();
  return 1 / std::max(model.end - model.start, simulation.system().longest_lag());
}

double distance_of_roots(const FoundRoots& now, const FoundRoots& before) {
  // A root this far from all earlier ones is none of them.
  constexpr double another_root = 0.1;
  const std::vector<FoundRoot>& roots = now.equilibrium.spectrum.roots;
  const std::vector<FoundRoot>& earlier = before.equilibrium.spectrum.roots;
  if (roots.empty() || earlier.empty()) return roots.size() == earlier.size() ? 0 : 1;
  const double scale = slowest_rate(*now.simulation);
  double largest = 0;
  for (const FoundRoot& root : roots) {
    double nearest = 1;
    for (const FoundRoot& other : earlier)
      nearest = std::min(nearest, relative_change(root.value, other.value, scale));
    // Of roots with much the same real part, the two lists may end with different ones.
    const Complex level(earlier.back().value.real(), root.value.imag());
    if (nearest > another_root)
      nearest = root.value.real() < level.real() && &root != roots.data()
                    ? 0
                    : std::min(nearest, relative_change(root.value, level, scale));
    largest = std::max(largest, nearest);
  }
  return largest;
}

double distance_of_crossings(const FoundRoots& now, const FoundRoots& before) {
  if (now.crossings.size() != before.crossings.size()) return 1;
  double largest = 0;
  for (std::size_t i = 0; i < now.crossings.size(); ++i) {
    const Crossing& one = now.crossings[i];
    const Crossing& other = before.crossings[i];
    // A wide range must not make a small threshold pass for zero.
    const double scale = std::min(now.range, 1.0) * least_share_of_scale;
    largest =
        std::max({largest, relative_change(one.value, other.value, scale),
                  relative_change(one.frequency, other.frequency, slowest_rate(*now.simulation))});
  }
  return std::min(largest, 1.0);
}

/// A shift takes a factorisation, which on a line is banded.
double work_of(const FoundRoots& found) {
  constexpr double for_an_entry = 1e4;
  const model::Model& model = found.simulation->model();
  const auto entries = static_cast<double>(found.simulation->system().layout.global_size());
  const int searches = found.crossings.empty() ? 1 : found.crossings.back().evaluations;
  return for_an_entry * searches * std::max(found.equilibrium.spectrum.shifts, 1) * entries *
         (model.dimension() > 1 ? std::sqrt(entries) / (model.box.order > 2 ? 2 : 30) : 1);
}

Findings compare(const FoundRoots& now, const FoundRoots* before) {
  const Spectrum& spectrum = now.equilibrium.spectrum;
  // A state that can slide has no place of its own, and one at a threshold is ill-conditioned.
  const bool compares_states = before != nullptr && now.crossings.empty() &&
                               std::ranges::none_of(spectrum.neutral, &FoundRoot::is_sliding);
  Array reference;
  if (compares_states) {
    reference = Regridding(before->simulation->domain(), now.simulation->domain())(
        before->equilibrium.state, now.simulation->system().layout.order());
  }
  Reading worst = read_steady_state(now, reference).relative(least_share_of_guess)[1];
  take_worst(worst, read_modes(now, now.crossings.empty() ? spectrum.roots.size() : 1));
  Findings findings;
  findings.roughness = worst.roughness;
  findings.work = work_of(now);
  if (before != nullptr) {
    findings.distances = {
        worst.distance,
        (now.crossings.empty() ? distance_of_roots : distance_of_crossings)(now, *before)};
  }
  return findings;
}

void judge_given(FoundRoots& found) {
  const model::Model& model = found.simulation->model();
  if (model.box.dimension == 0) return;
  found.space =
      judge_given_cells(*found.simulation, read_steady_state(found), found.equilibrium.warnings);
  found.space->error =
      std::max(found.space->error.value_or(0), error_from(read_modes(found, 1).roughness, model));
}

}  // namespace

FoundRoots TrialRoots::search(std::optional<Ladder>& ladder) const {
  if (!ladder) {
    FoundRoots found = search_on(std::nullopt);
    judge_given(found);
    return found;
  }
  std::optional<FoundRoots> last;
  std::optional<model::Rung> last_rung;
  std::exception_ptr failure;
  while (!ladder->is_settled()) {
    const model::Rung rung = ladder->rung();
    try {
      if (ladder->has_features() && ladder->skips(simulation_on(rung)->domain())) continue;
      FoundRoots found = search_on(rung);
      ladder->see(compare(found, last ? &*last : nullptr));
      last = std::move(found);
      last_rung = rung;
    } catch (const SolveError&) {
      // That of the order which was tried first says most.
      if (!failure || rung.order != 2) failure = std::current_exception();
      last.reset();
      ladder->see_failure(0);
    } catch (const InputError& error) {
      if (!ladder->see_refusal(error.what())) throw;
    }
  }
  if (ladder->has_failed()) std::rethrow_exception(failure);
  FoundRoots found =
      last && last_rung == ladder->rung() ? std::move(*last) : search_on(ladder->rung());
  const model::Model& model = found.simulation->model();
  found.space = cells_of(model);
  found.space->error = ladder->error();
  if (const std::string complaint = ladder->complaint(); !complaint.empty())
    found.equilibrium.warnings.push_back(unmet_accuracy(model, *found.space, "", complaint));
  return found;
}

}  // namespace tarry::study
