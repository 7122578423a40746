#include "simulation/lumped_decay.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "expr/derivative.hpp"
#include "expr/linear.hpp"

namespace tarry::model {
namespace {

using expr::Graph;
using expr::Id;

/// `root` with another node for one that its pointwise part reads.
Id with_input(Graph& graph, Id root, Id from, Id to) {
  return graph.substitute(root, [&](Id id) -> std::optional<Id> {
    if (expr::is_pointwise(graph[id].op)) return std::nullopt;
    return id == from ? to : id;
  });
}

/// Whether another equation, or a side, follows `value` within far less than a usual step.
bool is_followed_fast(Model& model, const Unknown& own, Id value) {
  constexpr double most_responses_in_a_run = 1000;
  return std::ranges::any_of(model.rates_and_conditions(), [&](const Formula* formula) {
    if (formula == &own.rate) return false;
    const Id slope = expr::pointwise_derivative(
        model.graph, formula->id, [&](Id id) { return id == value ? Graph::one : Graph::zero; });
    return std::abs(model.graph.number(slope).value_or(0)) * (model.end - model.start) >
           most_responses_in_a_run;
  });
}

}  // namespace

void expose_lumped_decay(Model& model) {
  Graph& graph = model.graph;
  for (int own = 0; own < std::ssize(model.unknowns); ++own) {
    Unknown& unknown = model.unknowns[own];
    if (!unknown.is_lumped) continue;
    const Id copy = graph.unknown(own);
    const Id value = graph.make(expr::Op::lumped, copy);
    const auto [linear, rest] =
        expr::split_linear(graph, with_input(graph, unknown.rate.id, value, copy));
    const Id slope =
        with_input(graph, linear, graph.unknown(own, 0, expr::Role::linear), Graph::one);
    if (graph.make(expr::Op::less, slope, Graph::zero) != Graph::one) continue;
    // In a fast exchange, g would cancel A, and magnify a step's error beyond its estimate.
    if (graph.reads(rest, expr::reads_present) && is_followed_fast(model, unknown, value)) continue;
    unknown.rate.id = graph.add(graph.multiply(slope, copy), with_input(graph, rest, copy, value));
  }
}

}  // namespace tarry::model
