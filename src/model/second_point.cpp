#include "model/second_point.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <set>
#include <vector>

#include "expr/pairs.hpp"
#include "expr/shift.hpp"
#include "expr/switches.hpp"

namespace tarry::model {
namespace {

using expr::Graph;
using expr::Id;
using expr::Op;

/// `field` at the second point, and at a time that differs between the pairs.
Id at_time_of_pair(Model& model, Id field, Id time, int axes) {
  Graph& graph = model.graph;
  require_pointwise(model, field, false);
  require_pointwise(model, field, true);
  std::array<Id, 3> second{};
  for (int axis = 0; axis < model.box.dimension; ++axis) {
    second[axis] = graph.coordinate(axis);
    if ((axes >> axis & 1) != 0)
      second[axis] = graph.over_space(Op::second_point, axes, second[axis]);
  }
  const Id place = graph.remake({.op = Op::place, .operands = second});
  const Id value = expr::moved(graph, field, expr::with_offsets(graph, time, axes), place);
  for (const Id id : graph.below(value)) {
    const expr::Node node = graph[id];
    if (!node.is_varying() || !graph.reads(id, expr::reads_second)) continue;
    if (node.op == Op::unknown && node.place() == place &&
        expr::pair_leaves(graph, node.time()).empty())
      continue;
    throw OperandError(
        "has a delay that differs between pairs of points, and within it an integral, another "
        "place or another such delay, which is not supported");
  }
  model.reads_single_entries = true;
  return value;
}

std::vector<Id> parts_of_rates(const Model& model) {
  std::vector<Id> rates;
  for (const Unknown& unknown : model.unknowns) rates.push_back(unknown.rate.id);
  return model.graph.all_below(rates);
}

}  // namespace

Id pair_integral(Model& model, Id integrand, int axes) {
  Graph& graph = model.graph;
  const Id integral = graph.over_space(Op::pairs, axes, expr::with_offsets(graph, integrand, axes));
  const std::vector<Id> leaves = expr::pair_leaves(graph, integrand);
  if (leaves.empty()) return integral;
  const bool may_vanish = std::ranges::any_of(
      leaves, [&](Id leaf) { return !(delay_range(model, graph[leaf].time()).low > 0); });
  return graph.quadrature(may_vanish ? expr::no_variable_nor_delay : expr::no_variable, integral);
}

Id distance_to(Graph& graph, std::span<const Id> coordinates) {
  std::set<int> axes;
  for (const Id id : coordinates) {
    const expr::Node own = graph[graph[id].operands[0]];
    if (graph[id].op == Op::second_point && own.op == Op::coordinate) axes.insert(own.index);
  }
  if (axes.empty() || axes.size() != coordinates.size()) {
    throw OperandError(
        "takes the names of a second point, each once, as in integral(exp(-distance(p))*u(x = p), "
        "p = x)");
  }
  Id squares = Graph::zero;
  for (const int axis : axes) {
    const Id along = graph.remake({.op = Op::offset, .index = axis, .value = expr::as_distance});
    if (axes.size() == 1) return along;
    squares = graph.add(squares, graph.make(Op::power, along, graph.constant(2)));
  }
  return graph.make(Op::sqrt, squares);
}

bool reads_second_point(const Graph& graph, const Where& where) {
  const auto reads = [&](std::optional<Id> id) {
    return id && graph.reads(*id, expr::reads_second);
  };
  return reads(where.time) || std::ranges::any_of(where.position, reads);
}

Id value_at_second_point(Model& model, Id field, const Where& where, int axes) {
  Graph& graph = model.graph;
  Where seen = where;  // from the second point
  bool follows = true;
  bool is_on_it = true;
  for (int axis = 0; axis < model.box.dimension; ++axis) {
    const Id own = graph.coordinate(axis);
    seen.position[axis] = expr::as_field(graph, where.position[axis].value_or(own), axes);
    follows = follows && seen.position[axis];
    is_on_it = is_on_it && seen.position[axis] == own;
  }
  if (where.time) seen.time = expr::as_field(graph, *where.time, axes);
  if (follows && (seen.time || !where.time))
    return graph.over_space(Op::second_point, axes, value_at(model, field, seen));
  if (model.unknowns_in(field).empty()) return value_at(model, field, where);
  if (is_on_it) return at_time_of_pair(model, field, *where.time, axes);
  throw OperandError(
      "depends on both points, and is not at the second; give every axis of the integral its name, "
      "as in K(x - p)*u(t - distance(p), x = p)");
}

Id quadrature_at_second_point(Model& model, int index, Id integrand, int axes) {
  Graph& graph = model.graph;
  const std::optional<Id> field = expr::as_field(graph, integrand, axes);
  if (!field) {
    throw OperandError(
        "reads both points; write the integral over the second point inside this one");
  }
  return graph.over_space(Op::second_point, axes, graph.quadrature(index, *field));
}

bool has_kernel(const Model& model) {
  return std::ranges::any_of(parts_of_rates(model),
                             [&](Id id) { return model.graph[id].op == Op::pairs; });
}

bool has_rough_kernel(const Model& model) {
  const Graph& graph = model.graph;
  std::set<Id> of_offsets;
  const auto is_magnitude = [&](Id id) {
    const expr::Node node = graph[id];
    return of_offsets.contains(id) && (node.op == Op::abs || node.op == Op::sqrt ||
                                       (node.op == Op::offset && node.value == expr::as_distance));
  };
  for (const Id id : parts_of_rates(model)) {
    const expr::Node node = graph[id];
    const bool reads_offset =
        std::ranges::any_of(node.inputs(), [&](Id input) { return of_offsets.contains(input); });
    if (node.op == Op::offset || (reads_offset && expr::is_pointwise(node.op)))
      of_offsets.insert(id);
    if (!reads_offset) continue;
    const bool is_even_power = node.op == Op::power &&
                               std::fmod(graph[node.operands[1]].value, 2) == 0 &&
                               graph.is_number(node.operands[1]);
    if (expr::can_jump(node.op) || node.op == Op::min || node.op == Op::max ||
        (!is_even_power && std::ranges::any_of(node.inputs(), is_magnitude)))
      return true;
  }
  return false;
}

}  // namespace tarry::model
