#include "expr/shift.hpp"

#include <algorithm>
#include <utility>

#include "expr/linear.hpp"

namespace tarry::expr {
namespace {

/// A leaf whose delay follows the parameters, if `time` has such a delay.
std::optional<Id> at_parametric_delay(Graph& graph, int index, Id time) {
  const auto delay = graph[time].is_parametric ? delay_in(graph, time) : std::nullopt;
  if (!delay || graph.make(Op::less, Graph::zero, *delay) != Graph::one) return std::nullopt;
  return graph.unknown_before(index, *delay);
}

/// As a plain leaf if the delay turns out to be constant.
Id unknown_at(Graph& graph, int index, Id time, Id place) {
  if (place == Graph::zero) {
    if (const auto leaf = at_parametric_delay(graph, index, time)) return *leaf;
    const auto affine = affine_in_time(graph, time);
    if (affine && affine->slope == 1 && affine->offset <= 0)
      return graph.unknown_at(index, -affine->offset, time);
  }
  return graph.remake({.op = Op::unknown,
                       .index = index,
                       .value = Node::varying,
                       .operands = {time, place, Graph::zero}});
}

class Mover {
 public:
  /// A `delay` that is known as a number adds to other constant ones without rounding twice.
  Mover(Graph& graph, Id time, Id place, std::optional<double> delay)
      : graph_(graph),
        time_(time),
        place_(place),
        delay_(delay),
        images_(graph.images(delay ? Graph::Pass::delayed : Graph::Pass::moved, time, place)) {}

  Id operator()(Id root) {
    const auto replacement = [&](Id id) -> std::optional<Id> {
      const Node node = graph_[id];
      if (!graph_.reads(id, place_ == Graph::zero ? reads_changing : reads_changing | reads_point))
        return id;
      // Each point has a copy, which it can read at a time of its own.
      if (node.op == Op::lumped && graph_.reads(time_, reads_point)) {
        const Id place = graph_.reads(time_, reads_second) ? place_ : Graph::zero;
        return Mover(graph_, time_, place, delay_)(node.operands[0]);
      }
      if (is_reduction(node.op) && place_ != Graph::zero)
        return Mover(graph_, time_, Graph::zero, delay_)(id);
      return is_leaf(node.op) ? std::optional(move_leaf(id, node)) : std::nullopt;
    };
    return graph_.substitute(root, replacement, images_);
  }

 private:
  Id move_leaf(Id id, const Node& leaf) {
    if (leaf.op == Op::time) return time_;
    if (leaf.op == Op::coordinate) return graph_[place_].operands[leaf.index];
    if (leaf.op == Op::quadrature) return graph_.quadrature(leaf.index, (*this)(leaf.integrand()));
    if (leaf.op != Op::unknown) return id;
    const Id value = move_unknown(leaf);
    return leaf.is_slope ? graph_.slope_of(value) : value;
  }

  Id move_unknown(const Node& leaf) {
    const auto [first, second, third] = leaf.operands;
    if (leaf.is_varying())
      return unknown_at(graph_, leaf.index, (*this)(first),
                        second == Graph::zero ? place_ : (*this)(second));
    const bool stays_constant = delay_ && place_ == Graph::zero;
    if (stays_constant && !leaf.is_parametric && !graph_[time_].is_parametric)
      return graph_.unknown(leaf.index, leaf.value + *delay_, leaf.role);
    const Id time =
        leaf.is_parametric ? (*this)(first) : graph_.subtract(time_, graph_.constant(leaf.value));
    if (!stays_constant) return unknown_at(graph_, leaf.index, time, place_);
    const auto follower = at_parametric_delay(graph_, leaf.index, time);
    return follower ? *follower : graph_.unknown_at(leaf.index, leaf.value + *delay_, time);
  }

  Graph& graph_;
  Id time_;
  Id place_;
  std::optional<double> delay_;
  Graph::Images& images_;
};

}  // namespace

Id delayed(Graph& graph, Id root, double delay, Id time) {
  return time == graph.time() ? root : Mover(graph, time, Graph::zero, delay)(root);
}

std::optional<Id> delay_in(Graph& graph, Id time) {
  std::vector<std::pair<Op, Id>> terms;  // of the delay, from the last to the first
  while (time != graph.time()) {
    const Op op = graph[time].op;
    auto [rest, term, unused] = graph[time].operands;
    if (op == Op::add && graph.is_number(rest)) std::swap(rest, term);
    if ((op != Op::add && op != Op::subtract) || !graph.is_number(term)) return std::nullopt;
    terms.emplace_back(op == Op::add ? Op::subtract : Op::add, term);
    time = rest;
  }
  std::ranges::reverse(terms);
  Id delay = Graph::zero;
  for (const auto& [op, term] : terms)
    delay = delay == Graph::zero && op == Op::add ? term : graph.make(op, delay, term);
  return delay;
}

Id time_of(Graph& graph, const Node& leaf) {
  if (leaf.is_varying() || leaf.is_parametric) return leaf.time();
  return graph.subtract(graph.time(), graph.constant(leaf.value));
}

Id moved(Graph& graph, Id root, Id time, Id place) {
  return Mover(graph, time, place, std::nullopt)(root);
}

Id at_time_of(Graph& graph, Id root, const Node& leaf) {
  const Id time = time_of(graph, leaf);
  return leaf.is_varying() ? moved(graph, root, time) : delayed(graph, root, leaf.value, time);
}

Id with_leaf(Graph& graph, Id root, Id leaf, Id replacement) {
  Graph::Images images{{leaf, replacement}};
  for (const Id id : graph.all_below({&root, 1})) {
    if (graph.is_number(id)) images.try_emplace(id, id);
    if (images.contains(id)) continue;
    Node node = graph[id];
    for (Id& operand : node.operands)
      operand = operand == Graph::zero ? operand : images.at(operand);
    images[id] = node.op == Op::quadrature ? graph.quadrature(node.index, node.operands[0])
                                           : graph.remake(node);
  }
  return images.at(root);
}

}  // namespace tarry::expr
