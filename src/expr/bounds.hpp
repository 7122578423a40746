#pragma once

#include <functional>
#include <initializer_list>

#include "core/infinity.hpp"
#include "expr/graph.hpp"

namespace tarry::expr {

struct Range {
  double low = -infinity;
  double high = infinity;
};

/// The least range that holds `values`; the whole line if one is undefined.
Range spanning(std::initializer_list<double> values);
Range times(Range a, Range b);
/// Of the absolute value.
Range magnitude(Range a);
Range power(Range base, Range exponent);
/// Of a node's result, from those of its operands.
Range range_after(const Node& node, Range a, Range b = {}, Range c = {});

/// A range that holds every value of `root`, by interval arithmetic, so it may be far too wide.
Range range_of(const Graph& graph, Id root, const std::function<Range(const Node& leaf)>& of_leaf);

}  // namespace tarry::expr
