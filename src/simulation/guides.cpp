#include "simulation/guides.hpp"

#include <algorithm>
#include <optional>

namespace tarry::model {
namespace {

using expr::Graph;
using expr::Id;
using expr::Node;
using expr::Op;

/// What decides where a node jumps, or turns as sharply as its operand makes it.
std::optional<Guide> guide_of_switch(Graph& graph, const Node& node) {
  const auto [a, b, c] = node.operands;
  switch (node.op) {
    case Op::less:
    case Op::less_equal:
    case Op::min:
    case Op::max:
      return Guide{graph.subtract(a, b), Curves::Guide::zero};
    case Op::heaviside:
    case Op::sign:
    case Op::tanh:
    case Op::erf:
    case Op::cosh:
      return Guide{a, Curves::Guide::zero};
    case Op::floor:
      return Guide{a, Curves::Guide::whole_number};
    case Op::mod:
      return Guide{graph.divide(a, b), Curves::Guide::whole_number};
    default:
      return std::nullopt;
  }
}

/// The operand that makes a node spike where it is small.
std::optional<Id> operand_of_bell(const Graph& graph, const Node& node) {
  if (node.op == Op::divide) return node.operands[1];
  if (node.op == Op::exp || (node.op == Op::power && graph.number(node.operands[1]) < 0.0))
    return node.operands[0];
  return std::nullopt;
}

bool is_magnitude(const Node& node) {
  return node.op == Op::abs || node.op == Op::power ||
         (node.op == Op::multiply && node.operands[0] == node.operands[1]);
}

}  // namespace

std::vector<Guide> find_guides(Model& model, std::span<const Id> observations) {
  Graph& graph = model.graph;
  const auto is_fixed = [&](Id id) { return !graph.reads(id, expr::reads_changing); };
  const auto is_field = [&](Id id) {
    return model.box.dimension > 0 && graph.reads(id, expr::reads_point);
  };
  std::vector<Guide> guides;
  std::vector<Id> bells;
  for (const Id id : graph.below(observations, is_fixed)) {
    const Node node = graph[id];
    if (is_fixed(id) || graph.reads(id, expr::reads_second)) continue;
    if (const auto bell = operand_of_bell(graph, node)) bells.push_back(*bell);
    const auto guide = guide_of_switch(graph, node);
    if (!guide || is_fixed(guide->id)) continue;
    if (!is_field(guide->id)) {
      guides.push_back(*guide);
      continue;
    }
    // The first point that switches, and the last.
    for (const Op extreme : {Op::maximum, Op::minimum})
      guides.push_back({graph.make(extreme, guide->id), guide->kind});
  }
  for (const Id id : graph.below(bells, is_fixed)) {
    const Id operand = graph[id].operands[0];
    if (is_magnitude(graph[id]) && !is_fixed(operand) && !is_field(operand))
      guides.push_back({operand, Curves::Guide::zero});
  }
  std::ranges::sort(guides);
  guides.erase(std::ranges::unique(guides).begin(), guides.end());
  return guides;
}

}  // namespace tarry::model
