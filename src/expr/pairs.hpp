#pragma once

// Integrals over a second point. The operand of a `pairs` node is pointwise in fields at this
// point, in `second_point` nodes, in `offset` leaves, and in "pair leaves": unknowns at the second
// point, at a time that differs between the pairs. An integral that holds a pair leaf is fetched as
// a delayed value, and so stands under a quadrature leaf with no variable.

#include <optional>
#include <unordered_map>
#include <vector>

#include "expr/graph.hpp"

namespace tarry::expr {

/// The `value` of an `offset` leaf that is a distance.
inline constexpr double as_distance = 1;
/// The `value` of a `pairs` node that `in_terms` has made. Its integrand is its operand times the
/// kernel in `operands[1]`, which never changes.
inline constexpr double one_term = 1;

/// What a part of an integrand reads, as bits. One that is the same for all pairs has none.
enum PairReads : std::uint8_t {
  reads_here = 1U,
  reads_there = 2U,
  reads_offset = 4U,
  reads_pair_leaf = 8U,
  reads_pair_times = 16U,  ///< pair leaves at more than one time
};
/// For `roots` and the nodes of their pointwise parts.
std::unordered_map<Id, unsigned> pair_reads(const Graph& graph, std::span<const Id> roots);

/// Whether a node is a leaf that stands for a `pairs` node.
bool is_delayed_pairs(const Graph& graph, const Node& node);
std::vector<Id> pair_leaves(const Graph& graph, Id integrand);

/// The field whose value at the second point is `root`, if there is one.
std::optional<Id> as_field(Graph& graph, Id root, int axes);
/// `root` with `offset` leaves wherever it reads two coordinates only through their difference.
Id with_offsets(Graph& graph, Id root, int axes);

/// The present value at the place of a pair leaf.
Id without_delay(Graph& graph, const Node& leaf);
/// `root` with that for each pair leaf, as it is at rest.
Id without_delays(Graph& graph, Id root);

/// here * kernel * rest. The first is a field at this point, and the second never changes. The last
/// reads only the second point, wherever the form of the integrand allows.
struct PairTerm {
  Id here = Graph::one;
  Id kernel = Graph::one;
  Id rest = Graph::one;
};
/// Multiplies an integrand out.
std::vector<PairTerm> pair_terms(Graph& graph, Id integrand);
/// A `pairs` node as a sum of fields times such nodes with `one_term`.
Id in_terms(Graph& graph, Id integral);

/// The variation of a `pairs` node in the role `direction`. In it, a pair leaf with the role
/// `tangent` stands for the time derivative of what it reads.
Id change_of_pairs(Graph& graph, Id integral);

}  // namespace tarry::expr
