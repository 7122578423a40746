#include "expr/envelope.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <optional>

namespace tarry::expr {
namespace {

constexpr Range upwards{0, infinity};

Range exactly(double x) { return {x, x}; }
Range plus(Range a, Range b) { return spanning({a.low + b.low, a.high + b.high}); }
Range minus(Range a) { return {-a.high, -a.low}; }
Range minus(Range a, Range b) { return plus(a, minus(b)); }
Range joined(Range a, Range b) { return {std::min(a.low, b.low), std::max(a.high, b.high)}; }
bool is_nought(Range a) { return a.low == 0 && a.high == 0; }

Range reciprocal(Range a) {
  if (a.low > 0 || a.high < 0) return {1 / a.high, 1 / a.low};
  return a.low == 0 && a.high > 0 ? Range{1 / a.high, infinity} : Range{};
}

/// Of the cosine of `a` less some quarter turns: one gives the sine.
Range wave(Range a, int quarters) {
  constexpr double pi = std::numbers::pi;
  if (!(a.high - a.low < 2 * pi)) return {-1, 1};
  const auto at = [=](double x) { return quarters == 0 ? std::cos(x) : std::sin(x); };
  Range range = spanning({at(a.low), at(a.high)});
  const auto holds = [&](double phase) {
    return std::floor((a.high - phase) / (2 * pi)) > std::floor((a.low - phase) / (2 * pi));
  };
  if (holds(quarters * pi / 2)) range.high = 1;
  if (holds(quarters * pi / 2 + pi)) range.low = -1;
  return range;
}

/// A truth value, which follows `trend` unless it is sure.
Envelope truth_of(bool is_true, bool is_false, Range trend) {
  if (is_true || is_false) return {exactly(is_true ? 1 : 0)};
  return {{0, 1}, times(upwards, trend)};
}

Envelope is_nonzero(const Envelope& a) {
  return truth_of(a.value.low > 0 || a.value.high < 0, is_nought(a.value), times(a.value, a.slope));
}

Envelope opposite(const Envelope& truth) {
  return {minus(exactly(1), truth.value), minus(truth.slope)};
}

Envelope staircase(Range value, Range trend) {
  return {value, value.low == value.high ? exactly(0) : times(upwards, trend)};
}

Envelope product_of(const Envelope& a, const Envelope& b) {
  return {times(a.value, b.value), plus(times(a.slope, b.value), times(a.value, b.slope))};
}

Envelope quotient_of(const Envelope& a, const Envelope& b) {
  const Range inverse = reciprocal(b.value);
  const Range value = times(a.value, inverse);
  return {value, times(minus(a.slope, times(value, b.slope)), inverse)};
}

Envelope difference_of(const Envelope& a, const Envelope& b) {
  return {minus(a.value, b.value), minus(a.slope, b.slope)};
}

Envelope floor_of(const Envelope& a) {
  return staircase({std::floor(a.value.low), std::floor(a.value.high)}, a.slope);
}

/// The operations that jump. Returns nothing for any other.
std::optional<Envelope> after_switch(const Node& node, const Envelope& a, const Envelope& b,
                                     const Envelope& c) {
  switch (node.op) {
    case Op::less:
      return truth_of(a.value.high < b.value.low, a.value.low >= b.value.high,
                      minus(b.slope, a.slope));
    case Op::less_equal:
      return truth_of(a.value.high <= b.value.low, a.value.low > b.value.high,
                      minus(b.slope, a.slope));
    case Op::heaviside:
      return truth_of(a.value.low >= 0, a.value.high < 0, a.slope);
    case Op::not_equal:
      return is_nonzero(difference_of(a, b));
    case Op::equal:
      return opposite(is_nonzero(difference_of(a, b)));
    case Op::logical_not:
      return opposite(is_nonzero(a));
    case Op::logical_and:
      return product_of(is_nonzero(a), is_nonzero(b));
    case Op::logical_or:
      return opposite(product_of(opposite(is_nonzero(a)), opposite(is_nonzero(b))));
    case Op::sign:
      return staircase(range_after(node, a.value), a.slope);
    case Op::floor:
      return floor_of(a);
    case Op::mod: {
      const Envelope turns = floor_of(quotient_of(a, b));
      Envelope rest = difference_of(a, product_of(b, turns));
      if (turns.value.low != turns.value.high) rest.value = range_after(node, a.value, b.value);
      return rest;
    }
    case Op::select: {
      const Envelope chosen = is_nonzero(a);
      if (chosen.value.low == chosen.value.high) return chosen.value.low == 1 ? b : c;
      const Envelope either = hull(b, c);
      return Envelope{either.value,
                      plus(either.slope, times(chosen.slope, minus(b.value, c.value)))};
    }
    default:
      return std::nullopt;
  }
}

/// f'(a) for a function of one operand, where `value` is f(a).
Range gain_of(Op op, Range a, Range value) {
  const auto square = [](Range x) {
    const Range size = magnitude(x);
    return Range{size.low * size.low, size.high * size.high};
  };
  switch (op) {
    case Op::negate:
      return exactly(-1);
    case Op::sin:
      return wave(a, 0);
    case Op::cos:
      return minus(wave(a, 1));
    case Op::exp:
      return value;
    case Op::log:
      return reciprocal({std::max(a.low, 0.0), a.high});
    case Op::sqrt:
      return reciprocal(plus(value, value));
    case Op::tanh:
      return minus(exactly(1), square(value));
    case Op::atan:
      return reciprocal(plus(exactly(1), square(a)));
    case Op::erf:
      return {0, 2 * std::numbers::inv_sqrtpi * std::exp(-square(a).low)};
    case Op::abs:
      return {a.low < 0 ? -1.0 : 1.0, a.high > 0 || a.low >= 0 ? 1.0 : -1.0};
    case Op::cosh:
      return {std::sinh(a.low), std::sinh(a.high)};
    case Op::sinh:
    case Op::asin:
    case Op::log10:
      return upwards;
    case Op::acos:
      return minus(upwards);
    default:
      return {};
  }
}

Envelope power_of(const Envelope& a, const Envelope& b) {
  const Range value = power(a.value, b.value);
  const Range lower =
      b.value.low == 2 && b.value.high == 2 ? a.value : power(a.value, minus(b.value, exactly(1)));
  Range slope = times(times(b.value, lower), a.slope);
  if (!is_nought(b.slope)) {
    const Range logarithm = spanning({std::log(a.value.low), std::log(a.value.high)});
    slope = plus(slope, times(times(value, logarithm), b.slope));
  }
  return {value, slope};
}

Envelope envelope_after(const Node& node, const Envelope& a, const Envelope& b, const Envelope& c) {
  switch (node.op) {
    case Op::add:
      return {plus(a.value, b.value), plus(a.slope, b.slope)};
    case Op::subtract:
      return difference_of(a, b);
    case Op::multiply:
      return node.operands[0] == node.operands[1] ? power_of(a, {exactly(2)}) : product_of(a, b);
    case Op::divide:
      return quotient_of(a, b);
    case Op::power:
      return power_of(a, b);
    case Op::fallback:
      return a;
    case Op::min:
    case Op::max:
      if (a.value.high <= b.value.low) return node.op == Op::min ? a : b;
      if (b.value.high <= a.value.low) return node.op == Op::min ? b : a;
      return {range_after(node, a.value, b.value), joined(a.slope, b.slope)};
    default:
      break;
  }
  if (const auto switched = after_switch(node, a, b, c)) return *switched;
  const bool is_wave = node.op == Op::sin || node.op == Op::cos;
  const Range value =
      is_wave ? wave(a.value, node.op == Op::sin ? 1 : 0) : range_after(node, a.value, b.value);
  if (is_nought(a.slope) && is_nought(b.slope)) return {value};
  return {value, arity(node.op) == 1 ? times(gain_of(node.op, a.value, value), a.slope) : Range{}};
}

}  // namespace

Envelope hull(const Envelope& a, const Envelope& b) {
  return {joined(a.value, b.value), joined(a.slope, b.slope)};
}

EnvelopeTape::EnvelopeTape(const Graph& graph, Id root, const std::unordered_set<Id>& given) {
  const auto is_opaque = [&](Id id) { return !is_pointwise(graph[id].op) || given.contains(id); };
  ids_ = graph.below(std::array{Graph::zero, root}, is_opaque);
  for (const Id id : ids_) {
    const Node node = graph[id];
    if (!is_opaque(id)) {
      const auto [a, b, c] = node.operands;
      operations_.push_back({node, slots_.size(), {slot_of(a), slot_of(b), slot_of(c)}});
    } else if (node.op != Op::constant) {
      inputs_.push_back(id);
      input_slots_.push_back(slots_.size());
    }
    slots_.push_back({spanning({graph.number(id).value_or(0)})});
  }
}

std::size_t EnvelopeTape::slot_of(Id part) const {
  return static_cast<std::size_t>(std::ranges::lower_bound(ids_, part) - ids_.begin());
}

Envelope EnvelopeTape::operator()(std::span<const Envelope> inputs) {
  for (std::size_t i = 0; i < input_slots_.size(); ++i) slots_[input_slots_[i]] = inputs[i];
  for (const auto& [node, result, operands] : operations_) {
    slots_[result] =
        envelope_after(node, slots_[operands[0]], slots_[operands[1]], slots_[operands[2]]);
  }
  return slots_.back();
}

}  // namespace tarry::expr
