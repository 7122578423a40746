#pragma once

#include <functional>
#include <optional>
#include <span>
#include <unordered_set>
#include <vector>

#include "expr/bounds.hpp"

namespace tarry::expr {

/// An expression that is large where a part of an equation has a narrow feature, so that a step
/// over that feature sees it rise and fall.
struct Bump {
  Id id = Graph::zero;
  double floor = 0;  ///< below this it counts as nothing
  /// A part of it, if there is one, that must move by over ln 2 for the bump to double.
  std::optional<Id> phase{};
};

/// The bumps of all that could change within a step and change back:
/// - of t and position: exponentials, waves, powers, reciprocals, and the middle of each sigmoid;
/// - of the solution: exponentials and reciprocals with a peak, and the middle of steep sigmoids;
/// - of either: the two sides of `min` and `max`, and of each switch that differs between points,
///   and the gap between two such switches.
/// `is_field` is false if the unknowns have one value. `of_leaf` bounds t and the coordinates.
std::vector<Bump> find_bumps(Graph& graph, std::span<const Id> roots, bool is_field,
                             const std::function<Range(const Node&)>& of_leaf);

/// The linear combinations of several values of the solution within the bumps. They are as smooth
/// as the solution, and far tighter enclosed as a whole than term by term.
std::unordered_set<Id> find_linear_sums(const Graph& graph, std::span<const Bump> bumps);

}  // namespace tarry::expr
