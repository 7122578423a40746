#include "expr/pairs.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "expr/derivative.hpp"

namespace tarry::expr {
namespace {

std::vector<Id> pointwise_part(const Graph& graph, std::span<const Id> roots) {
  return graph.below(roots, [&](Id id) { return !is_pointwise(graph[id].op); });
}

bool is_pair_leaf(const Graph& graph, Id id) {
  return graph[id].op == Op::unknown && graph.reads(id, reads_second);
}

/// `root` with images of the nodes at which its pointwise part ends.
Id with_parts(Graph& graph, Id root, const std::function<Id(Id)>& image) {
  return graph.substitute(root, [&](Id id) {
    return is_pointwise(graph[id].op) ? std::nullopt : std::optional(image(id));
  });
}

/// How fast a node changes as both points move together. NaN stands for a rate that is no number.
double joint_slope(const Graph& graph, const Node& node,
                   const std::unordered_map<Id, double>& slopes) {
  if (std::ranges::all_of(node.inputs(), [&](Id id) { return slopes.at(id) == 0; })) return 0;
  const auto [a, b, c] = node.operands;
  const auto number = [&](Id id) { return graph.is_number(id) ? graph[id].value : NAN; };
  switch (node.op) {
    case Op::negate:
      return -slopes.at(a);
    case Op::add:
      return slopes.at(a) + slopes.at(b);
    case Op::subtract:
      return slopes.at(a) - slopes.at(b);
    case Op::multiply:
      return graph.is_number(a) ? number(a) * slopes.at(b) : slopes.at(a) * number(b);
    case Op::divide:
      return slopes.at(a) / number(b);
    default:
      return NAN;
  }
}

class Separator {
 public:
  using Terms = std::vector<PairTerm>;

  Separator(Graph& graph, Id integrand)
      : graph_(graph), reads_(pair_reads(graph, {&integrand, 1})) {
    for (const Id id : pointwise_part(graph, {&integrand, 1})) {
      Terms terms = terms_for(id);
      terms_[id] = terms.size() <= most_terms ? std::move(terms) : Terms{{.rest = id}};
    }
  }

  [[nodiscard]] const Terms& of(Id id) const { return terms_.at(id); }

 private:
  /// Beyond this many sums, one pass over all pairs is seldom slower.
  static constexpr std::size_t most_terms = 32;

  [[nodiscard]] bool is_here(Id id) const { return (reads_.at(id) & ~unsigned{reads_here}) == 0; }
  [[nodiscard]] bool is_there(Id id) const {
    return (reads_.at(id) & ~unsigned{reads_there | reads_pair_leaf}) == 0;
  }
  [[nodiscard]] bool is_fixed(Id id) const { return !graph_.reads(id, reads_changing); }

  Terms terms_for(Id id) {
    if (id == Graph::zero) return {};
    if (is_here(id)) return {{.here = id}};
    if (is_there(id)) return {{.rest = id}};
    if (is_fixed(id) && reads_.at(id) == reads_offset) return {{.kernel = id}};
    const Node node = graph_[id];
    const auto [a, b, c] = node.operands;
    if (node.op == Op::multiply) return product(of(a), of(b));
    if (node.op == Op::divide && of(b).size() == 1) return product(of(a), {reciprocal(of(b)[0])});
    if (node.op == Op::negate) return negated(of(a));
    if (is_fixed(id)) return {{.kernel = id}};
    if (node.op == Op::add) return sum(of(a), of(b));
    if (node.op == Op::subtract) return sum(of(a), negated(of(b)));
    if (node.op == Op::select && (is_here(a) || is_there(a) || is_fixed(a)))
      return sum(chosen(a, true, of(b)), chosen(a, false, of(c)));
    if (node.op == Op::sin || node.op == Op::cos) return by_angles(id);
    return {{.rest = id}};
  }

  PairTerm reciprocal(const PairTerm& term) {
    return {graph_.divide(Graph::one, term.here), graph_.divide(Graph::one, term.kernel),
            graph_.divide(Graph::one, term.rest)};
  }

  Terms negated(Terms terms) {
    for (PairTerm& term : terms) term.here = graph_.make(Op::negate, term.here);
    return terms;
  }

  Terms sum(Terms all, const Terms& more) {
    for (const PairTerm& term : more) {
      const auto like = std::ranges::find_if(all, [&](const PairTerm& other) {
        return other.kernel == term.kernel && other.rest == term.rest;
      });
      if (like == all.end()) {
        all.push_back(term);
      } else {
        like->here = graph_.add(like->here, term.here);
      }
    }
    return all;
  }

  Terms product(const Terms& left, const Terms& right) {
    Terms all;
    for (const PairTerm& a : left) {
      for (const PairTerm& b : right) {
        all.push_back({graph_.multiply(a.here, b.here), graph_.multiply(a.kernel, b.kernel),
                       graph_.multiply(a.rest, b.rest)});
      }
    }
    return sum({}, all);
  }

  /// The terms where `condition` is as `wanted`. It guards every factor that it can, since a branch
  /// may be undefined where it is not taken.
  Terms chosen(Id condition, bool wanted, Terms terms) {
    const auto guard = [&](Id& factor) {
      factor = graph_.make(Op::select, condition, wanted ? factor : Graph::zero,
                           wanted ? Graph::zero : factor);
    };
    for (PairTerm& term : terms) {
      Id& own = is_here(condition) ? term.here : is_there(condition) ? term.rest : term.kernel;
      guard(own);
      if (&own != &term.kernel && is_fixed(condition) &&
          (pair_reads(graph_, {&term.kernel, 1}).at(term.kernel) & (reads_here | reads_there)) != 0)
        guard(term.kernel);
    }
    return terms;
  }

  /// The sine or cosine of an angle at this point plus one at the second.
  Terms by_angles(Id id) {
    const Node node = graph_[id];
    Id here = Graph::zero;
    Id there = Graph::zero;
    for (const PairTerm& term : of(node.operands[0])) {
      const unsigned rest = pair_reads(graph_, {&term.rest, 1}).at(term.rest);
      if (term.kernel != Graph::one || (rest & ~unsigned{reads_there | reads_pair_leaf}) != 0 ||
          (term.rest != Graph::one && graph_.reads(term.here, reads_point)))
        return {{.rest = id}};
      Id& angle = term.rest == Graph::one ? here : there;
      angle = graph_.add(angle, graph_.multiply(term.here, term.rest));
    }
    const Id sine = graph_.make(Op::sin, here);
    const Id cosine = graph_.make(Op::cos, here);
    const bool is_sine = node.op == Op::sin;
    return {{.here = is_sine ? sine : cosine, .rest = graph_.make(Op::cos, there)},
            {.here = is_sine ? cosine : graph_.make(Op::negate, sine),
             .rest = graph_.make(Op::sin, there)}};
  }

  Graph& graph_;
  std::unordered_map<Id, unsigned> reads_;
  std::unordered_map<Id, Terms> terms_;
};

}  // namespace

std::unordered_map<Id, unsigned> pair_reads(const Graph& graph, std::span<const Id> roots) {
  std::unordered_map<Id, unsigned> reads;
  std::unordered_map<Id, Id> times;
  for (const Id id : pointwise_part(graph, roots)) {
    const Node node = graph[id];
    unsigned bits = 0;
    if (!graph.reads(id, reads_second)) {
      bits = graph.reads(id, reads_point) ? unsigned{reads_here} : 0;
    } else if (node.op == Op::unknown) {
      bits = reads_pair_leaf;
      times[id] = node.time();
    } else if (!is_pointwise(node.op)) {
      bits = node.op == Op::offset ? reads_offset : reads_there;
    } else {
      for (const Id operand : node.inputs()) {
        bits |= reads.at(operand);
        if (!times.contains(operand)) continue;
        const Id time = times.at(operand);
        if (times.try_emplace(id, time).first->second != time) bits |= reads_pair_times;
      }
    }
    reads[id] = bits;
  }
  return reads;
}

bool is_delayed_pairs(const Graph& graph, const Node& node) {
  return node.op == Op::quadrature && node.index < 0 && graph[node.integrand()].op == Op::pairs;
}

std::vector<Id> pair_leaves(const Graph& graph, Id integrand) {
  std::vector<Id> leaves = pointwise_part(graph, {&integrand, 1});
  std::erase_if(leaves, [&](Id id) { return !is_pair_leaf(graph, id); });
  return leaves;
}

std::optional<Id> as_field(Graph& graph, Id root, int axes) {
  bool is_field = true;
  const Id field = with_parts(graph, root, [&](Id id) {
    const Node node = graph[id];
    if (node.op == Op::second_point) return node.operands[0];
    const bool is_shared = node.op == Op::coordinate && (axes >> node.index & 1) == 0;
    is_field = is_field && (is_shared || !graph.reads(id, reads_point));
    return id;
  });
  return is_field ? std::optional(field) : std::nullopt;
}

Id with_offsets(Graph& graph, Id root, int axes) {
  for (int axis = 0; axis < 3; ++axis) {
    if ((axes >> axis & 1) == 0) continue;
    const Id own = graph.coordinate(axis);
    const Id second = graph.over_space(Op::second_point, axes, own);
    const Id offset = graph.remake({.op = Op::offset, .index = axis});
    std::unordered_map<Id, double> slopes;
    for (const Id id : pointwise_part(graph, {&root, 1})) {
      const double slope = is_pointwise(graph[id].op)  ? joint_slope(graph, graph[id], slopes)
                           : id == own || id == second ? 1
                                                       : 0;
      slopes[id] = slope;
    }
    const auto shifted = [&](Id id) {
      return id == own ? offset : id == second ? Graph::zero : id;
    };
    root = graph.substitute(root, [&](Id id) -> std::optional<Id> {
      if (!is_pointwise(graph[id].op) || !graph.reads(id, reads_second)) return id;
      return slopes.at(id) == 0 ? std::optional(with_parts(graph, id, shifted)) : std::nullopt;
    });
  }
  return root;
}

Id without_delay(Graph& graph, const Node& leaf) {
  const Node place = graph[leaf.place()];
  const Id second =
      *std::ranges::find_if(place.operands, [&](Id id) { return graph.reads(id, reads_second); });
  return graph.over_space(Op::second_point, graph[second].index, graph.unknown(leaf.index));
}

Id without_delays(Graph& graph, Id root) {
  return with_parts(graph, root, [&](Id id) {
    return is_pair_leaf(graph, id) ? without_delay(graph, graph[id]) : id;
  });
}

std::vector<PairTerm> pair_terms(Graph& graph, Id integrand) {
  return Separator(graph, integrand).of(integrand);
}

Id in_terms(Graph& graph, Id integral) {
  const Node node = graph[integral];
  const auto term_of = [&](Id rest, Id kernel) {
    return graph.remake(
        {Op::pairs, Role::value, node.index, one_term, {rest, kernel, Graph::zero}});
  };
  Id sum = Graph::zero;
  Id entangled = Graph::zero;
  for (const auto [here, kernel, rest] : pair_terms(graph, node.operands[0])) {
    if ((pair_reads(graph, {&rest, 1}).at(rest) & ~unsigned{reads_there | reads_pair_leaf}) == 0) {
      sum = graph.add(sum, graph.multiply(here, term_of(rest, kernel)));
    } else {
      entangled = graph.add(entangled, graph.multiply(graph.multiply(here, kernel), rest));
    }
  }
  return graph.add(sum, term_of(entangled, Graph::one));
}

Id change_of_pairs(Graph& graph, Id integral) {
  const Node node = graph[integral];
  const Id change = variation(graph, node.operands[0], Role::direction);
  const auto with_motion = [&](Id id) {
    Node slope = graph[id];
    if (!is_pair_leaf(graph, id) || slope.role != Role::direction) return id;
    slope.role = Role::tangent;
    const Id shift = variation(graph, slope.time(), Role::direction);
    return graph.add(id, graph.multiply(graph.remake(slope), shift));
  };
  return graph.over_space(Op::pairs, node.index, with_parts(graph, change, with_motion));
}

}  // namespace tarry::expr
