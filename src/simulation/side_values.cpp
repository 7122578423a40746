#include "simulation/side_values.hpp"

#include <algorithm>

#include "expr/derivative.hpp"
#include "expr/linear.hpp"
#include "expr/shift.hpp"
#include "model/differences.hpp"
#include "model/slopes.hpp"

namespace tarry::model {
namespace {

using expr::Graph;
using expr::Id;
using expr::Node;
using expr::Op;
using expr::Role;

/// The Neumann data as a leaf's role sees it. A holds the linear part, and g the rest.
Id neumann_data(Graph& graph, Id data, const Node& leaf) {
  if (leaf.role == Role::value) return expr::at_time_of(graph, data, leaf);
  if (leaf.role != Role::linear && leaf.role != Role::lifted) {
    return expr::variation(graph, expr::at_time_of(graph, data, leaf), leaf.role);
  }
  const expr::Parts parts = expr::split_linear(graph, data);
  if (leaf.role == Role::linear) return parts.linear;
  return graph.add(expr::in_role(graph, parts.linear, Role::lifted), parts.rest);
}

/// Whether `root` varies in space through the coordinates alone.
bool is_formula(const Graph& graph, Id root) {
  const auto is_uniform = [&](Id id) { return !graph.reads(id, expr::reads_point); };
  return std::ranges::all_of(graph.below(root, is_uniform), [&](Id id) {
    return is_uniform(id) || graph[id].op == Op::coordinate || expr::is_pointwise(graph[id].op);
  });
}

/// If it does so not linearly, a mesh's cell at a side gives its slope only to first order.
bool is_curved_formula(Graph& graph, Id operand) {
  const auto is_uniform = [&](Id id) { return !graph.reads(id, expr::reads_point); };
  const auto is_coordinate = [&](Id id) { return graph[id].op == Op::coordinate; };
  if (!is_formula(graph, operand)) return false;
  const expr::Expansion form = expr::expand(graph, operand, is_coordinate);
  return !is_uniform(form.rest) ||
         !std::ranges::all_of(form.terms, is_uniform, &expr::Term::coefficient);
}

/// From values just inside. A derivative would fail where a kink or a cone lies on the side.
Id slope_of_formula(Model& model, Id formula, int side) {
  Graph& graph = model.graph;
  const double step = 1e-4 * model.box.spacing[model.mesh ? 0 : side / 2];
  const auto fall_over = [&](double depth) {
    const Id inside = graph.substitute(formula, [&](Id id) -> std::optional<Id> {
      if (!graph.reads(id, expr::reads_point)) return id;
      if (graph[id].op != Op::coordinate) return std::nullopt;
      return graph.subtract(id, graph.scale(depth, normal_of(model, side, graph[id].index)));
    });
    return graph.subtract(formula, inside);
  };
  return graph.subtract(graph.scale(2 / step, fall_over(step)),
                        graph.scale(0.5 / step, fall_over(2 * step)));
}

/// By the chain rule, from the unknowns' Neumann data and from what is seen inside.
std::optional<Id> outward_slope(Model& model, Id operand, int side) {
  Graph& graph = model.graph;
  bool is_given = !model.mesh && is_formula(graph, operand);
  const auto of_coordinate = [&](Id id) {
    return graph[id].op == Op::coordinate ? normal_of(model, side, graph[id].index) : Graph::zero;
  };
  const auto is_fixed_formula = [&](Id id) {
    return graph[id].reads == expr::reads_point && is_formula(graph, id);
  };
  const auto of_other = [&](Id id) {
    const Node node = graph[id];
    if (node.op == Op::coordinate) return of_coordinate(id);
    if (expr::is_pointwise(node.op)) {
      const Id exact = expr::pointwise_derivative(graph, id, of_coordinate);
      return graph.number(exact)
                 ? exact
                 : graph.make(Op::fallback, exact, slope_of_formula(model, id, side));
    }
    const bool is_even = node.op == Op::closed && model.is_even_on(node, side);
    const Formula* data =
        model.reads_whole_state(node) ? model.unknowns[node.index].sides[side].slope() : nullptr;
    if (data != nullptr) {
      is_given = true;
      return neumann_data(graph, node.is_slope ? slope_of_data(model, *data) : data->id, node);
    }
    // A derivative along the side commutes with the one across it.
    if (node.op == Op::first && !crosses(model, node, side)) {
      if (const std::optional<Id> inner = outward_slope(model, node.operands[0], side)) {
        is_given = true;
        return graph.over_space(Op::first, node.index, *inner);
      }
    }
    is_given = is_given || is_even;
    return is_even || node.op == Op::random ? Graph::zero : graph.over_space(Op::outward, side, id);
  };
  const Id slope = expr::pointwise_derivative(graph, operand, of_other, is_fixed_formula);
  return is_given ? std::optional(slope) : std::nullopt;
}

/// Where the condition that a side draws into `operand` was written. Only one that changes can be
/// at fault later.
std::string place_of_condition(const Model& model, Id operand, int side) {
  for (const Node& leaf : leaves_in_reach(model, operand)) {
    const Formula* data = model.unknowns[leaf.index].sides[side].slope();
    if (data != nullptr && model.graph.reads(data->id, expr::reads_changing)) return data->where;
  }
  return model.box_place + ": a side of the domain";
}

}  // namespace

std::optional<Formula> given_slope(Model& model, const Node& difference, int side) {
  const Id operand = differenced(difference);
  // At a corner of a mesh the slope is a mean over the facets, which serves only the sum over all
  // axes.
  const std::optional<Id> slope =
      model.mesh && difference.index == expr::all_axes && is_curved_formula(model.graph, operand)
          ? slope_of_formula(model, operand, side)
          : outward_slope(model, operand, side);
  if (!slope) return std::nullopt;
  return Formula{*slope, place_of_condition(model, operand, side)};
}

Id normal_of(Model& model, int side, int axis) {
  Graph& graph = model.graph;
  if (model.mesh) return graph.over_space(Op::outward, side, graph.coordinate(axis));
  return graph.constant(axis != side / 2 ? 0 : side % 2 == 0 ? -1 : 1);
}

}  // namespace tarry::model
