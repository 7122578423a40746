#include "expr/bounds.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace tarry::expr {

Range spanning(std::initializer_list<double> values) {
  if (std::ranges::any_of(values, [](double value) { return std::isnan(value); })) return {};
  return {std::min(values), std::max(values)};
}

Range times(Range a, Range b) {
  // An infinite end only stands for large numbers, so zero times it is zero.
  const auto times = [](double x, double y) { return x == 0 || y == 0 ? 0 : x * y; };
  return spanning(
      {times(a.low, b.low), times(a.low, b.high), times(a.high, b.low), times(a.high, b.high)});
}

Range magnitude(Range a) { return {std::max({a.low, -a.high, 0.0}), std::max(-a.low, a.high)}; }

Range power(Range base, Range exponent) {
  const bool is_whole = exponent.low == exponent.high && exponent.low == std::floor(exponent.low);
  if (is_whole && std::fmod(exponent.low, 2) == 0) base = magnitude(base);
  if (base.low < 0 && !(is_whole && exponent.low > 0)) return {};
  return spanning({std::pow(base.low, exponent.low), std::pow(base.low, exponent.high),
                   std::pow(base.high, exponent.low), std::pow(base.high, exponent.high)});
}

Range range_after(const Node& node, Range a, Range b, Range c) {
  const auto monotonic = [&](Range x) {
    return spanning({evaluate(node.op, x.low, b.low), evaluate(node.op, x.high, b.high)});
  };
  switch (node.op) {
    case Op::negate:
    case Op::atan:
    case Op::sinh:
    case Op::tanh:
    case Op::exp:
    case Op::sign:
    case Op::floor:
    case Op::erf:
    case Op::add:
    case Op::min:
    case Op::max:
      return monotonic(a);
    case Op::log:
    case Op::log10:
    case Op::sqrt:
      return monotonic({std::max(a.low, 0.0), a.high});
    case Op::abs:
    case Op::cosh:
      return monotonic(magnitude(a));
    case Op::sin:
    case Op::cos:
      return {-1, 1};
    case Op::asin:
    case Op::acos:
    case Op::atan2:
      return {-std::numbers::pi, std::numbers::pi};
    case Op::subtract:
      return spanning({a.low - b.high, a.high - b.low});
    case Op::multiply:
      return node.operands[0] == node.operands[1] ? power(a, {2, 2}) : times(a, b);
    case Op::divide:
      return b.low > 0 || b.high < 0 ? times(a, {1 / b.high, 1 / b.low}) : Range{};
    case Op::power:
      return power(a, b);
    case Op::mod:
      return spanning({0, b.low, b.high});
    case Op::fallback:
      return spanning({a.low, a.high, b.low, b.high});
    case Op::select:
      return spanning({b.low, b.high, c.low, c.high});
    case Op::logical_not:
    case Op::heaviside:
    case Op::less:
    case Op::less_equal:
    case Op::equal:
    case Op::not_equal:
    case Op::logical_and:
    case Op::logical_or:
      return {0, 1};
    // A polynomial may leave the range of its points.
    case Op::maximum:
      return {a.low, node.value == between_points ? Range{}.high : a.high};
    case Op::minimum:
      return {node.value == between_points ? Range{}.low : a.low, a.high};
    case Op::second_point:
    case Op::mean:
    case Op::probe:
      return a;
    default:
      return {};
  }
}

Range range_of(const Graph& graph, Id root, const std::function<Range(const Node&)>& of_leaf) {
  std::unordered_map<Id, Range> ranges{{Graph::zero, {0, 0}}};
  for (const Id id : graph.below(root)) {
    const Node node = graph[id];
    const auto [a, b, c] = node.operands;
    if (node.op == Op::constant) {
      ranges[id] = spanning({graph.value(node)});
    } else {
      ranges[id] = is_leaf(node.op) ? of_leaf(node)
                                    : range_after(node, ranges.at(a), ranges.at(b), ranges.at(c));
    }
  }
  return ranges.at(root);
}

}  // namespace tarry::expr
