#include "expr/linear.hpp"

#include <algorithm>
#include <cmath>

namespace tarry::expr {
namespace {

std::optional<Affine> combine(Op op, Affine a, Affine b) {
  switch (op) {
    case Op::negate:
      return Affine{-a.slope, -a.offset};
    case Op::add:
      return Affine{a.slope + b.slope, a.offset + b.offset};
    case Op::subtract:
      return Affine{a.slope - b.slope, a.offset - b.offset};
    case Op::multiply:
      if (a.slope != 0 && b.slope != 0) return std::nullopt;
      return Affine{a.slope * b.offset + a.offset * b.slope, a.offset * b.offset};
    case Op::divide:
      if (b.slope != 0) return std::nullopt;
      return Affine{a.slope / b.offset, a.offset / b.offset};
    default:
      return std::nullopt;
  }
}

/// The operands in which `node` is linear, as bits, given that the others read nothing `changing`.
unsigned linear_operands(const Graph& graph, const Node& node, unsigned changing = reads_changing) {
  const auto fixed = [&](int i) { return !graph.reads(node.operands[i], changing); };
  switch (node.op) {
    case Op::negate:
    case Op::first:
    case Op::second:
    case Op::closed:
    case Op::inflow:
    case Op::filter:
      return 0b001;
    case Op::add:
    case Op::subtract:
      return 0b011;
    case Op::multiply:
      if (fixed(0)) return 0b010;
      return fixed(1) ? 0b001 : 0;
    case Op::divide:
      return fixed(1) ? 0b001 : 0;
    case Op::flux:
      return fixed(0) ? 0b010 : 0;
    case Op::select:
      return fixed(0) ? 0b110 : 0;
    default:
      return 0;
  }
}

/// The operands that a pointwise operation merely scales and adds up, as bits.
unsigned summed_operands(Op op) {
  if (op == Op::add || op == Op::subtract || op == Op::multiply) return 0b011;
  if (op == Op::negate || op == Op::divide) return 0b001;
  return op == Op::select ? 0b110 : 0;
}

}  // namespace

std::optional<Affine> affine_in_time(const Graph& graph, Id root) {
  if (graph.reads(root, ~unsigned{reads_time})) return std::nullopt;
  const std::vector<Id> parts = graph.below(root);
  // Where the form alone says no, no parameter is pinned.
  const auto may_be_affine = [&](Id id) {
    return is_leaf(graph[id].op) || combine(graph[id].op, {}, {});
  };
  if (!std::ranges::all_of(parts, may_be_affine)) return std::nullopt;
  std::unordered_map<Id, Affine> forms{{Graph::zero, {}}};
  for (const Id id : parts) {
    const Node node = graph[id];
    std::optional<Affine> form;
    if (node.op == Op::constant) {
      form = {0, graph.value(node)};
    } else if (node.op == Op::time) {
      form = {1, 0};
    } else if (!is_leaf(node.op)) {
      form = combine(node.op, forms.at(node.operands[0]), forms.at(node.operands[1]));
    }
    if (!form) return std::nullopt;
    forms[id] = *form;
  }
  return forms.at(root);
}

bool changes_with_time(const Graph& graph, Id root) {
  // NaN stands for a slope that is no number, and spreads by itself.
  std::unordered_map<Id, double> slopes{{Graph::zero, 0}};
  for (const Id id : graph.below(root)) {
    const Node node = graph[id];
    double slope = NAN;
    if (is_leaf(node.op)) {
      slope = node.op == Op::time ? 1 : graph.reads(id, reads_time) ? NAN : 0;
    } else if (std::ranges::all_of(node.inputs(),
                                   [&](Id input) { return slopes.at(input) == 0; })) {
      slope = 0;
    } else if (node.op == Op::negate || node.op == Op::add || node.op == Op::subtract) {
      slope = combine(node.op, {slopes.at(node.operands[0])}, {slopes.at(node.operands[1])})
                  .value_or(Affine{NAN})
                  .slope;
    }
    slopes[id] = slope;
  }
  return slopes.at(root) != 0;
}

Parts split_linear(Graph& graph, Id root) {
  const auto is_opaque = [&](Id id) {
    return !graph.reads(id, reads_present) || linear_operands(graph, graph[id]) == 0;
  };
  Graph::Images& linears = graph.images(Graph::Pass::linear_part);
  Graph::Images& rests = graph.images(Graph::Pass::rest);
  for (const Id id :
       graph.below(root, [&](Id id) { return rests.contains(id) || is_opaque(id); })) {
    if (rests.contains(id)) continue;
    const Node node = graph[id];
    Parts parts{Graph::zero, id};
    if (node.op == Op::unknown && node.value == 0 && !graph.is_kept_out(node.index)) {
      parts = {graph.unknown(node.index, 0, Role::linear), Graph::zero};
    } else if (!is_opaque(id)) {
      Node linear = node;
      Node rest = node;
      for (unsigned i = 0, bits = linear_operands(graph, node); i < 3; ++i) {
        if ((bits >> i & 1U) == 0) continue;
        linear.operands[i] = linears.at(node.operands[i]);
        rest.operands[i] = rests.at(node.operands[i]);
      }
      parts = {graph.remake(linear), graph.remake(rest)};
    }
    linears[id] = parts.linear;
    rests[id] = parts.rest;
  }
  return {linears.at(root), rests.at(root)};
}

Id source_of(Graph& graph, Id root) {
  constexpr unsigned state = reads_present | reads_past;
  const auto is_opaque = [&](Id id) {
    return !graph.reads(id, state) || linear_operands(graph, graph[id], state) == 0;
  };
  Graph::Images& sources = graph.images(Graph::Pass::source);
  for (const Id id :
       graph.below(root, [&](Id id) { return sources.contains(id) || is_opaque(id); })) {
    if (sources.contains(id)) continue;
    Node node = graph[id];
    sources[id] = graph.reads(id, state) ? Graph::zero : id;
    if (is_opaque(id)) continue;
    for (unsigned i = 0, bits = linear_operands(graph, node, state); i < 3; ++i) {
      if ((bits >> i & 1U) != 0) node.operands[i] = sources.at(node.operands[i]);
    }
    sources[id] = graph.remake(node);
  }
  return sources.at(root);
}

Expansion expand(Graph& graph, Id root, const std::function<bool(Id)>& is_atom) {
  std::vector<Id> order = graph.below(root, [&](Id id) { return !is_pointwise(graph[id].op); });
  // The operands through which a node leads to an atom, as bits. A product has only one.
  std::unordered_map<Id, unsigned> leads;
  for (const Id id : order) {
    const Node node = graph[id];
    unsigned bits = 0;
    for (unsigned i = 0; i < 3 && is_pointwise(node.op); ++i) {
      if (is_atom(node.operands[i]) || leads[node.operands[i]] != 0) bits |= 1U << i;
    }
    bits &= summed_operands(node.op);
    if (node.op == Op::multiply && bits == 0b011) {
      bits = is_atom(node.operands[0]) && !is_atom(node.operands[1]) ? 0b001 : 0b010;
    }
    leads[id] = bits;
  }

  // Coefficients flow from the root down to the atoms, so a shared part is visited once.
  std::unordered_map<Id, Id> coefficients{{root, Graph::one}};
  const auto give = [&](Id operand, Id amount) {
    coefficients[operand] = graph.add(coefficients[operand], amount);
  };
  std::ranges::reverse(order);
  Expansion result;
  for (const Id id : order) {
    const Id share = coefficients[id];
    const Node node = graph[id];
    const auto [a, b, c] = node.operands;
    if (share == Graph::zero) continue;
    if (is_atom(id)) {
      result.terms.push_back({share, id});
    } else if (leads[id] == 0) {
      result.rest = graph.add(graph.multiply(share, id), result.rest);
    } else if (node.op == Op::negate) {
      give(a, graph.make(Op::negate, share));
    } else if (node.op == Op::multiply) {
      const bool is_left = leads[id] == 0b001;
      give(is_left ? a : b, graph.multiply(share, is_left ? b : a));
    } else if (node.op == Op::divide) {
      give(a, graph.divide(share, b));
    } else if (node.op == Op::select) {
      give(b, graph.make(Op::select, a, share, Graph::zero));
      give(c, graph.make(Op::select, a, Graph::zero, share));
    } else {
      give(a, share);
      give(b, graph.make(node.op, Graph::zero, share));
    }
  }
  std::ranges::reverse(result.terms);
  return result;
}

std::vector<Term> terms_of(Graph& graph, Id linear) {
  const auto is_atom = [&](Id id) {
    return graph.reads(id, reads_direction) && !is_pointwise(graph[id].op);
  };
  return expand(graph, linear, is_atom).terms;
}

Id in_role(Graph& graph, Id root, Role role) {
  return graph.substitute(root, [&](Id id) -> std::optional<Id> {
    const Node node = graph[id];
    if (!graph.reads(id, reads_direction)) return id;
    if (node.op == Op::unknown) return graph.unknown(node.index, node.value, role);
    return std::nullopt;
  });
}

}  // namespace tarry::expr
