#include "model/differences.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "expr/linear.hpp"
#include "expr/pairs.hpp"

namespace tarry::model {
namespace {

using expr::Graph;
using expr::Id;
using expr::Node;
using expr::Op;

/// Whether the operands of a node are read at or near the point in hand.
bool is_near(const Graph& graph, Id id) {
  return graph.reads(id, expr::reads_point) && graph[id].op != Op::pairs;
}

/// The `index` that closes the inner operator `inner`.
int closing_of(const Model& model, const Node& inner) {
  const std::vector<Node> leaves = leaves_in_reach(model, differenced(inner));
  int closing = 0;
  for (int side = 0; side < model.side_count(); ++side) {
    const Unknown* first = nullptr;
    for (const Node& leaf : leaves) {
      const Unknown& unknown = model.unknowns[leaf.index];
      const Condition& condition = unknown.sides[side];
      if (condition.kind == Condition::Kind::none) continue;
      if (condition.kind == Condition::Kind::flux && !condition.second) {
        throw OperandError(
            fmt::format("has an inner operator on {}, which a flux alone on the {} side leaves "
                        "undefined; give neumann there too",
                        unknown.name, model.label_of_side(side)));
      }
      if (first == nullptr) first = &unknown;
      if (condition.kind != first->sides[side].kind ||
          condition.second.has_value() != first->sides[side].second.has_value()) {
        throw OperandError(
            fmt::format("has an inner operator on both {} and {}, whose conditions on the {} side "
                        "differ in kind; apply it to each alone",
                        first->name, unknown.name, model.label_of_side(side)));
      }
      if (condition.kind != Condition::Kind::neumann) closing = 1 + leaf.index;
    }
  }
  return closing;
}

/// Only an unknown at one time has conditions that give its slopes.
Id checked_at_sides(const Model& model, int axis, Id operand) {
  const Graph& graph = model.graph;
  bool has_sides = false;
  for (int side = 0; side < model.side_count(); ++side)
    has_sides = has_sides || (model.has_side(side) && (model.mesh || axis < 0 || axis == side / 2));
  for (const Id id : graph.below(operand, [&](Id part) { return !is_near(graph, part); })) {
    const Node node = graph[id];
    if (!has_sides || !node.is_varying() || !graph.reads(id, expr::reads_point) ||
        model.reads_whole_state(node) || expr::is_delayed_pairs(graph, node))
      continue;
    throw OperandError(node.op == Op::quadrature
                           ? "takes a difference of an integral; move the operator inside it"
                           : fmt::format("takes a difference of {}, which the sides leave "
                                         "undefined{}",
                                         model.spell(id),
                                         model.mesh ? "" : "; that needs a periodic axis"));
  }
  return operand;
}

/// What crosses such a side would need the slope along it, which a mesh has only to first order.
void require_no_slopes(const Model& model, const Node& inner) {
  for (const Node& leaf : leaves_in_reach(model, inner.operands[0])) {
    const Unknown& unknown = model.unknowns[leaf.index];
    for (int side = 0; side < model.side_count(); ++side) {
      if (unknown.sides[side].kind != Condition::Kind::neumann) continue;
      throw OperandError(
          fmt::format("is a mixed derivative, for which a mesh cannot take neumann on the {} side "
                      "of {}; give dirichlet or flux there",
                      model.label_of_side(side), unknown.name));
    }
  }
}

/// A first difference has no condition at the ends of its axis, so another may only cross it.
void require_crosswise(const Model& model, Op op, int axis, Id operand) {
  const Graph& graph = model.graph;
  if (model.side_count() == 0) return;
  for (const Id id : graph.below(operand, [&](Id part) {
         return graph[part].nesting == 0 || expr::is_nonlocal(graph[part].op);
       })) {
    const Node node = graph[id];
    if (node.op != Op::first || model.box.periodic[node.index]) continue;
    if (axis != node.index && axis != expr::all_axes && (!model.mesh || op == Op::first)) {
      if (model.mesh) require_no_slopes(model, node);
      continue;
    }
    const std::string_view name = axis_names[node.index];
    throw OperandError(fmt::format(
        "has d{0}() under {1}, which the sides leave undefined; that needs {2}the form "
        "d{0}(a*d{0}(e))",
        name,
        model.mesh && axis != node.index ? "a second difference"
                                         : fmt::format("another difference along {}", name),
        model.mesh ? "" : fmt::format("a periodic {} axis, or ", name)));
  }
}

/// Along one axis of a surface, a second derivative would need its curvature.
void require_flat(const Model& model, int axis) {
  if (axis == 0 && model.box.radial_power > 0) {
    throw OperandError(
        "may or may not take the weight of the radius x; use lap or div(a*grad(e)), which do");
  }
  if (axis == expr::all_axes || model.dimension() == model.box.dimension) return;
  throw OperandError(
      "is a second derivative along one axis, which a surface lacks; use lap or div(a*grad(e))");
}

}  // namespace

Id with_inner_closed(Model& model, Id operand) {
  Graph& graph = model.graph;
  return graph.substitute(operand, [&](Id id) -> std::optional<Id> {
    const Node node = graph[id];
    if (node.nesting == 0 || node.op == Op::closed || node.op == Op::first ||
        expr::is_nonlocal(node.op))
      return id;
    if (!expr::is_difference(node.op)) return std::nullopt;
    return graph.over_space(Op::closed, closing_of(model, node), id);
  });
}

Id difference(Model& model, Op op, int axis, Id operand) {
  Graph& graph = model.graph;
  const auto closed = [&](Op outer, Id part) {
    require_crosswise(model, outer, axis, part);
    return with_inner_closed(model, checked_at_sides(model, axis, part));
  };
  if (op == Op::second) {
    require_flat(model, axis);
    return graph.over_space(op, axis, closed(op, operand));
  }
  const Op slope = op == Op::flux ? Op::gradient : Op::first;
  const expr::Expansion form = expr::expand(
      graph, operand, [&](Id id) { return graph[id].op == slope && graph[id].index == axis; });
  if (op == Op::flux && form.rest != Graph::zero) {
    throw OperandError("must have the form div(a*grad(e)), or a sum of such terms");
  }
  Id sum = graph.over_space(Op::first, axis, closed(Op::first, form.rest));
  for (const auto [coefficient, atom] : form.terms) {
    require_flat(model, axis);
    const Id a = with_inner_closed(model, coefficient);
    const Id e = closed(Op::flux, graph[atom].operands[0]);
    sum = graph.add(sum, graph.over_space(Op::flux, axis, a, e));
  }
  return sum;
}

bool is_drift(const Model& model, int own, const Node& node) {
  if (node.op == Op::first) return true;
  // Along one axis of a mesh, the flux would need the slope along the side too.
  if (node.op != Op::flux || (model.mesh && node.index >= 0)) return false;
  return std::ranges::count(leaves_in_reach(model, differenced(node)), own, &Node::index) == 0;
}

int order_across(const Model& model, Id root, int unknown, int side) {
  const Graph& graph = model.graph;
  const auto is_far = [&](Id id) { return !is_near(graph, id); };
  std::unordered_map<Id, int> orders;  // of the parts that read the unknown
  for (const Id id : graph.below(root, is_far)) {
    const Node node = graph[id];
    if (node.op == Op::unknown && node.index == unknown) orders[id] = 0;
    for (const Id input : node.inputs()) {
      if (is_far(id) || !orders.contains(input)) continue;
      int order = orders[input];
      if (expr::is_difference(node.op) && crosses(model, node, side))
        order += node.op == Op::first || input != differenced(node) ? 1 : 2;
      orders[id] = std::max(orders[id], order);
    }
  }
  return orders[root];
}

std::vector<Node> leaves_in_reach(const Model& model, Id operand) {
  const Graph& graph = model.graph;
  std::vector<Node> leaves;
  for (const Id id : graph.below(operand, [&](Id part) { return !is_near(graph, part); })) {
    if (graph[id].op == Op::unknown) leaves.push_back(graph[id]);
  }
  return leaves;
}

}  // namespace tarry::model
