#pragma once

#include "expr/graph.hpp"

namespace tarry::expr {

/// `root` as it was `delay` earlier, which is at `time`.
Id delayed(Graph& graph, Id root, double delay, Id time);

/// `root` at another time and place, which are any expressions. `place` is a node of `Op::place`,
/// or zero for this one. If either differs from point to point, `root` holds no difference.
Id moved(Graph& graph, Id root, Id time, Id place = Graph::zero);

/// The constant d, if `time` comes to t - d by adding and subtracting constants. It pins nothing.
std::optional<Id> delay_in(Graph& graph, Id time);

/// The time that an unknown's leaf reads.
Id time_of(Graph& graph, const Node& leaf);
/// `root` at that time.
Id at_time_of(Graph& graph, Id root, const Node& leaf);

/// `root` with one leaf replaced everywhere, also in the times of its delayed values.
Id with_leaf(Graph& graph, Id root, Id leaf, Id replacement);

}  // namespace tarry::expr
