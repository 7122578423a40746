#include "study/roots/grid_mode.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>

#include "model/differences.hpp"

namespace tarry::study {
namespace {

/// The points in a wavelength at which a scheme gets the wave's speed wrong by a few percent.
double points_needed(int order) { return order == 2 ? 8 : order == 4 ? 5 : order <= 8 ? 4 : 3; }

/// An unknown under no difference may be as rough as it likes.
std::set<int> differenced_unknowns(const model::Model& model) {
  std::set<int> unknowns;
  std::vector<expr::Id> rates;
  for (const model::Unknown& unknown : model.unknowns) rates.push_back(unknown.rate.id);
  for (const expr::Id id : model.graph.all_below(rates)) {
    if (!expr::is_difference(model.graph[id].op)) continue;
    for (const expr::Node& leaf : leaves_in_reach(model, model::differenced(model.graph[id])))
      unknowns.insert(leaf.index);
  }
  return unknowns;
}

/// The mean square of the angle by which a mode turns from point to point along an axis.
double squared_turn(const model::Simulation& simulation, const Mode& mode, int axis) {
  // Less than this share of a mode's square is its error.
  constexpr double negligible = 1e-20;
  const model::Model& model = simulation.model();
  const Domain& domain = simulation.domain();
  const std::unique_ptr<Difference> second = domain.difference(Derivative::second, axis);
  for (int side = 0; side < model.side_count(); ++side) {
    if (model.has_side(side)) second->shut(side);
  }
  const std::vector<double> weights = domain.mean_weights();
  const auto squared_spacing = [&](std::size_t point) {
    return model.mesh ? std::pow(weights[point] * domain.measure(), 2.0 / model.dimension())
                      : std::pow(model.box.spacing[axis], 2);
  };
  Array field(domain.size());
  Array curvature(domain.size());
  double turn = 0;
  double size = 0;
  double whole = 0;
  const std::set<int> counted = differenced_unknowns(model);
  for (int unknown = 0; unknown < std::ssize(model.unknowns); ++unknown) {
    for (const bool is_real : {true, false}) {
      for (std::size_t point = 0; point < field.size(); ++point) {
        const Complex value = mode[simulation.system().layout.entry(point, unknown)];
        field[point] = is_real ? value.real() : value.imag();
        whole += weights[point] * field[point] * field[point];
      }
      if (!counted.contains(unknown)) continue;
      second->apply(field.data(), nullptr, curvature.data());
      for (std::size_t point = 0; point < field.size(); ++point) {
        turn -= weights[point] * field[point] * curvature[point] * squared_spacing(point);
        size += weights[point] * field[point] * field[point];
      }
    }
  }
  const Comm& comm = domain.comm();
  turn = comm.sum(turn);
  size = comm.sum(size);
  return size > negligible * comm.sum(whole) ? turn / size : 0;
}

}  // namespace

void warn_of_grid_mode(const model::Simulation& simulation, Equilibrium& found) {
  const model::Model& model = simulation.model();
  if (model.box.dimension == 0 || found.spectrum.roots.empty()) return;
  const Mode& mode = found.spectrum.roots[0].modes[0];
  double square = model.mesh ? squared_turn(simulation, mode, expr::all_axes) : 0;
  for (int axis = 0; axis < model.box.dimension && !model.mesh; ++axis)
    square = std::max(square, squared_turn(simulation, mode, axis));
  // Three points see a wave that turns by an angle as one that turns by twice the sine of its half.
  const int order = model.mesh ? 2 : model.box.order;
  const double turn =
      order == 2 ? 2 * std::asin(std::min(std::sqrt(square) / 2, 1.0)) : std::sqrt(square);
  const double points = 2 * std::numbers::pi / turn;
  if (!(points < points_needed(order))) return;
  found.warnings.insert(
      found.warnings.begin(),
      fmt::format(
          "a mode at the scale of the grid decides: the leading one has about {:.0f} points in a "
          "wavelength, so its root may say little of the equation itself; {}, and if that changes "
          "nothing the model may be ill-posed",
          std::max(points, 2.0), model.mesh ? "refine the mesh" : "use more cells"));
}

}  // namespace tarry::study
