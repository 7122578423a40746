#include "simulation/stability_data.hpp"

#include <algorithm>

#include "expr/derivative.hpp"
#include "simulation/program.hpp"

namespace tarry::model {
namespace {

using expr::Graph;
using expr::Id;
using expr::Node;
using expr::Op;

bool marks_position(Graph& graph, Id root, int axis);

/// Whether a place moves as far as its point does along `axis`, as x + 1 does and 1 - x does not.
bool follows_point(Graph& graph, Id place, int axis) {
  const auto slope_of = [&](Id id) {
    if (id == graph.coordinate(axis)) return Graph::one;
    return marks_position(graph, id, axis) ? id : Graph::zero;
  };
  for (int along = 0; along < 3; ++along) {
    const Id slope = expr::pointwise_derivative(graph, graph[place].operands[along], slope_of);
    if (slope != (along == axis ? Graph::one : Graph::zero)) return false;
  }
  return true;
}

/// Whether `root` can tell one position along `axis` from another. A delay that differs between
/// points does not count, since a state at rest does not feel it.
bool marks_position(Graph& graph, Id root, int axis) {
  return std::ranges::any_of(graph.below(root), [&](Id id) {
    const Node node = graph[id];
    if (node.op == Op::quadrature) return marks_position(graph, node.integrand(), axis);
    // x - p tells where a periodic axis begins, as a distance does not.
    if (node.op == Op::offset) return node.index == axis && node.value == 0;
    if (node.is_varying() && !graph.reads(id, expr::reads_second))
      return node.place() != Graph::zero && !follows_point(graph, node.place(), axis);
    return (node.op == Op::coordinate && node.index == axis) || node.op == Op::random ||
           node.op == Op::probe;
  });
}

/// The slopes of `u` along the periodic axes on which nothing depends on position.
std::vector<Array> translations(const std::shared_ptr<Discretisation>& space,
                                std::span<const double> u) {
  Model& model = space->model();
  std::vector<Array> slopes;
  for (int axis = 0; axis < model.box.dimension; ++axis) {
    const auto breaks_symmetry = [&](const Formula* formula) {
      return marks_position(model.graph, formula->id, axis);
    };
    if (!model.box.periodic[axis] ||
        std::ranges::any_of(model.rates_and_conditions(), breaks_symmetry))
      continue;
    std::vector<Id> outputs;
    for (int i = 0; i < std::ssize(model.unknowns); ++i)
      outputs.push_back(model.graph.over_space(Op::first, axis, model.graph.unknown(i)));
    Program(space, outputs).run({.present = {u, {}}, .delayed = {}}, slopes.emplace_back(u.size()));
  }
  return slopes;
}

void guess_steady_state(const std::shared_ptr<Discretisation>& space, std::span<double> u) {
  const Model& model = space->model();
  Array field(space->domain().size());
  for (std::size_t i = 0; i < model.unknowns.size(); ++i) {
    const std::optional<Formula>& guess = model.unknowns[i].steady;
    if (!guess) continue;
    Program(space, {guess->id}).run({.t = model.start, .present = {}, .delayed = {}}, field);
    for (std::size_t point = 0; point < field.size(); ++point)
      u[space->layout().entry(point, i)] = field[point];
  }
}

}  // namespace

void add_stability_data(System& equation, const std::shared_ptr<Discretisation>& space) {
  equation.guess_steady_state = [space](std::span<double> u) { guess_steady_state(space, u); };
  equation.translations = [space](std::span<const double> u) { return translations(space, u); };
  const Model& model = space->model();
  for (const Formula* formula : model.rates_and_conditions()) {
    if (!model.graph.reads(formula->id, expr::reads_time)) continue;
    // A t in a time or an integrand may cancel, so those are left to a numerical test.
    const std::vector<Id> parts = model.graph.below(formula->id);
    if (std::ranges::none_of(parts, [&](Id id) { return model.graph[id].op == Op::time; }))
      continue;
    equation.forced_term = formula->where;
    break;
  }
}

}  // namespace tarry::model
