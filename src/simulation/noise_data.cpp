#include "simulation/noise_data.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <utility>

#include "expr/derivative.hpp"
#include "simulation/program.hpp"
#include "space/sampling.hpp"
#include "system/noise.hpp"

namespace tarry::model {
namespace {

/// The variance at a point then grows without bound as the cells shrink.
void warn_of_no_limit(Model& model) {
  const Formula* white = model.white_noise();
  if (white == nullptr || model.dimension() < 2) return;
  constexpr unsigned reads_solution = expr::reads_present | expr::reads_past;
  const auto is_nonlinear = [&](const Unknown& unknown) {
    const expr::Id change = expr::variation(model.graph, unknown.rate.id, expr::Role::tangent);
    return model.graph.reads(change, reads_solution) ||
           (unknown.noise && model.graph.reads(unknown.noise->factor.id, reads_solution));
  };
  if (std::ranges::none_of(model.unknowns, is_nonlinear)) return;
  model.warnings.push_back(fmt::format(
      "{} is white in {} dimensions and the model is nonlinear, so the results depend on the cells "
      "and may have no limit; give the noise a correlation length, as in {{ factor = 0.1, length = "
      "0.05 }}",
      white->where, model.dimension()));
}

}  // namespace

std::vector<Formula> add_noise_data(System& system, const std::shared_ptr<Discretisation>& space,
                                    DelayTable& table) {
  Model& model = space->model();
  if (!model.has_noise()) return {};
  Noise noise;
  std::vector<Formula> formulas;
  std::vector<expr::Id> factors;
  for (const Unknown& unknown : model.unknowns) {
    factors.push_back(unknown.noise ? unknown.noise->factor.id : expr::Graph::zero);
    noise.sources.emplace_back();
    if (!unknown.noise) continue;
    formulas.push_back(unknown.noise->factor);
    noise.sources.back() = Noise::Source{unknown.noise->length, unknown.noise->factor.where};
  }
  const auto program = std::make_shared<Program>(space, std::move(factors), &table);
  std::ranges::copy(program->side_formulas(), std::back_inserter(formulas));
  system.work_states += program->work_states();
  noise.factors = [program](const StateData& state, std::span<double> out) {
    program->run(state, out);
  };
  noise.volumes = [space] { return integral_weights(space->domain()); };
  noise.positions = [space] {
    std::vector<Position> positions(space->domain().size());
    for (std::size_t point = 0; point < positions.size(); ++point)
      positions[point] = space->domain().position(point);
    return positions;
  };
  const Layout& box = model.box;
  for (int axis = 0; axis < box.dimension; ++axis)
    noise.axes[axis] = {box.origin[axis], box.length[axis], box.periodic[axis]};
  system.noise = std::make_shared<Noise>(std::move(noise));
  warn_of_no_limit(model);
  return formulas;
}

}  // namespace tarry::model
