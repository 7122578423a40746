#pragma once

#include <optional>
#include <span>
#include <vector>

#include "expr/graph.hpp"

namespace tarry::expr {

/// A function, and what about its value makes a node switch.
struct Trigger {
  Id function;
  bool at_integers = false;  ///< else at zero
  bool is_kink = false;
};
std::optional<Trigger> trigger_of(Graph& graph, const Node& node);

/// The axes whose coordinates `root` reads, as bits.
unsigned axes_read(const Graph& graph, Id root);

constexpr bool can_jump(Op op) {
  return (op >= Op::less && op <= Op::not_equal) || op == Op::heaviside || op == Op::sign ||
         op == Op::floor || op == Op::mod;
}
/// Whether a node jumps or kinks on a surface that a formula in the coordinates fixes.
bool switches_in_space(const Graph& graph, Id id);
/// Those of them that jump, in the pointwise parts of `roots`.
std::vector<Id> jumps_in_space(const Graph& graph, std::span<const Id> roots);

/// A time at which an expression jumps, or only its slope does.
struct Switch {
  double t = 0;
  bool is_kink = false;
};

/// Where the conditions on t alone under `roots` switch, from `from` to `to`: comparisons,
/// heaviside, sign, floor and mod, and the kinks of abs, min and max.
/// @throws std::length_error if there are more than `limits::switches`.
std::vector<Switch> find_switches(Graph& graph, std::span<const Id> roots, double from, double to);

/// The function at whose zeros, or whole values, a node jumps.
struct GuardOf {
  Id function = Graph::zero;
  bool at_integers = false;
  bool is_reversed = false;  ///< the node reads its negative
};
/// For the orderings, heaviside, sign, floor and mod. `a < b` and `b < a` get the same function.
std::optional<GuardOf> guard_of(Graph& graph, Id id);

/// The size of the terms that make up each root, of which its rounding is a few epsilons.
std::vector<Id> term_sizes(Graph& graph, std::span<const Id> roots);

/// Whether `root` has a meaning only at the points of a side, as its slopes do.
bool is_for_a_side(const Graph& graph, Id root);

/// The nodes that switch at different times at different points, and depend on no unknown.
std::vector<Id> moving_switches(Graph& graph, std::span<const Id> roots);

}  // namespace tarry::expr
