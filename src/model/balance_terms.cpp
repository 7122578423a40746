#include "model/balance_terms.hpp"

#include <map>
#include <set>

namespace tarry::model {
namespace {

using expr::Graph;
using expr::Id;
using expr::Node;
using expr::Op;

/// The operands that a node adds up, with factors that hold no difference of a field, as bits.
unsigned balance_operands(const Graph& graph, const Node& node) {
  const auto has_difference = [&](int i) {
    const Id operand = node.operands[i];
    if (graph[operand].nesting == 0 || !graph.reads(operand, expr::reads_point)) return false;
    for (const Id id :
         graph.below(operand, [&](Id part) { return !expr::is_pointwise(graph[part].op); })) {
      if (expr::is_difference(graph[id].op) &&
          graph.reads(id, expr::reads_present | expr::reads_past))
        return true;
    }
    return false;
  };
  if (node.nesting == 0) return 0;
  switch (node.op) {
    case Op::negate:
      return 0b001;
    case Op::add:
    case Op::subtract:
      return 0b011;
    case Op::multiply:
      if (has_difference(0) && has_difference(1)) return 0;
      return has_difference(0) || graph[node.operands[1]].nesting == 0 ? 0b001 : 0b010;
    case Op::divide:
      return has_difference(1) ? 0 : 0b001;
    case Op::select:
      return 0b110;
    default:
      return 0;
  }
}

/// The nodes on the way from `rate` to its terms, with their `balance_operands`.
std::map<Id, unsigned> ways_to_terms(const Graph& graph, Id rate) {
  std::map<Id, unsigned> ways;
  for (std::set<Id> open{rate}; !open.empty();) {
    const Id id = open.extract(std::prev(open.end())).value();
    const unsigned bits = ways[id] = balance_operands(graph, graph[id]);
    for (unsigned i = 0; i < 3; ++i) {
      if ((bits >> i & 1U) != 0) open.insert(graph[id].operands[i]);
    }
  }
  return ways;
}

/// With `other` in place of what is no term, unless that is empty.
Id rebuilt(Graph& graph, Id rate, const std::function<Id(Id)>& replacement,
           std::optional<Id> other) {
  Graph::Images images;
  for (const auto& [id, bits] : ways_to_terms(graph, rate)) {
    Node node = graph[id];
    for (unsigned i = 0; i < 3; ++i) {
      if ((bits >> i & 1U) != 0) node.operands[i] = images.at(node.operands[i]);
    }
    images[id] = expr::is_difference(node.op) ? replacement(id)
                 : bits != 0                  ? graph.remake(node)
                                              : other.value_or(id);
  }
  return images.at(rate);
}

}  // namespace

std::vector<expr::Term> balance_terms(Graph& graph, Id rate) {
  std::set<Id> atoms;
  const auto note = [&](Id term) { return *atoms.insert(term).first; };
  const Id sum = rebuilt(graph, rate, note, Graph::zero);
  return expr::expand(graph, sum, [&](Id id) { return atoms.contains(id); }).terms;
}

Id with_balance_terms(Graph& graph, Id rate, const std::function<Id(Id)>& replacement) {
  return rebuilt(graph, rate, replacement, std::nullopt);
}

}  // namespace tarry::model
