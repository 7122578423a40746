#include "study/accuracy/aliased_waves.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "expr/switches.hpp"
#include "study/accuracy/data_terms.hpp"

namespace tarry::study {
namespace {

/// So many places are tried along each axis, and so many of the worst are looked into.
constexpr int tried_places = 24;
constexpr std::size_t worst_places = 4;
/// For a whole model. A generated one may have thousands of formulas.
constexpr std::int64_t most_operations_on_waves = 10000000;

/// The angle by which a wave may turn from one point to the next. At pi it is lost. Where the
/// interpolation errs grossly, the wave may have been squared.
constexpr double widest_turn = 2.5;
constexpr double widest_turn_of_a_factor = std::numbers::pi / 2;
constexpr double gross_misfit = 0.05;
/// No points lie further apart than this many times their mean spacing.
constexpr double most_uneven = 4;

/// The arguments of the sines and cosines. Those that only place a jump are left to its handling.
std::vector<expr::Id> phases_in(const expr::Graph& graph, expr::Id root) {
  std::vector<expr::Id> phases;
  for (const expr::Id id :
       graph.below(root, [&](expr::Id part) { return expr::can_jump(graph[part].op); })) {
    const expr::Node node = graph[id];
    if ((node.op == expr::Op::sin || node.op == expr::Op::cos) &&
        graph.reads(id, expr::reads_point))
      phases.push_back(node.operands[0]);
  }
  return phases;
}

struct Misfit {
  double height;  ///< over the largest value seen
  Spot spot;
};

/// The worst few, if they are above rounding.
std::vector<Misfit> misfits_of(Datum& datum, const Region& region, int axis,
                               const AxisScheme& scheme) {
  std::vector<Misfit> misfits;
  std::vector<AxisScheme::Share> shares;
  double size = 0;
  for (int number = 0; number < tried_places; ++number) {
    const Spot spot = place_off_grids(region, number);
    double misfit = datum.at(spot);
    size = std::max(size, std::abs(misfit));
    shares.clear();
    scheme.interpolate(spot[axis], shares);
    for (Spot node = spot; const auto [point, weight] : shares) {
      node[axis] = scheme.position(point);
      const double value = datum.at(node);
      size = std::max(size, std::abs(value));
      misfit -= weight * value;
    }
    if (std::abs(misfit) > 0) misfits.push_back({std::abs(misfit), spot});
  }
  for (Misfit& misfit : misfits) misfit.height /= size;
  std::erase_if(misfits, [](const Misfit& misfit) { return misfit.height < rounding_of_data; });
  std::ranges::sort(misfits, std::greater(), &Misfit::height);
  misfits.resize(std::min(misfits.size(), worst_places));
  return misfits;
}

/// The largest slope of any of the phases.
double wave_number_at(std::span<Datum> phases, const Spot& spot, int axis, double length) {
  const double shift = 1e-7 * length;
  Spot beside = spot;
  beside[axis] += shift;
  double largest = 0;
  for (Datum& phase : phases)
    largest = std::max(largest, std::abs(phase.at(beside) - phase.at(spot)) / shift);
  return largest;
}

}  // namespace

bool has_waves(const model::Model& model) {
  return std::ranges::any_of(data_of(model), [&](const DataTerm& term) {
    return !phases_in(model.graph, term.id).empty();
  });
}

std::vector<NarrowFeature> find_aliased_waves(const model::Model& model) {
  std::vector<NarrowFeature> features;
  std::int64_t operations = 0;
  for (const DataTerm& term : data_of(model)) {
    if (operations > most_operations_on_waves) break;
    std::vector<Datum> phases;
    for (const expr::Id id : phases_in(model.graph, term.id))
      phases.emplace_back(model.graph, id, operations);
    if (phases.empty()) continue;
    Datum datum(model.graph, term.id, operations);
    for (const int axis : datum.indices()) {
      if (axis == time_index || term.region[axis].low == term.region[axis].high) continue;
      const double length = model.box.length[axis];
      const double widest = most_uneven * length / static_cast<double>(model.box.cells(axis));
      double fastest = 0;
      for (int number = 0; number < tried_places; ++number) {
        fastest = std::max(
            fastest, wave_number_at(phases, place_off_grids(term.region, number), axis, length));
      }
      if (fastest * widest < widest_turn_of_a_factor) continue;
      // For a mesh, that is a grid with cells of about its own size.
      const auto scheme = make_axis_scheme(model.box.plan(axis));
      for (const auto& [height, spot] : misfits_of(datum, term.region, axis, *scheme)) {
        const double width = (height > gross_misfit ? widest_turn_of_a_factor : widest_turn) /
                             wave_number_at(phases, spot, axis, length);
        if (width < widest)
          features.push_back({*term.where, {spot[0], spot[1], spot[2]}, axis, width, height});
      }
    }
  }
  return features;
}

}  // namespace tarry::study
