#pragma once

#include <cmath>
#include <cstdint>
#include <limits>

#include "core/infinity.hpp"

namespace tarry {

/// Which value is meant at a time where a function jumps.
enum class Limit : std::uint8_t { before, after };

/// The times between two neighbouring breaks.
struct Piece {
  double from = -infinity;
  double to = infinity;
};

/// How finely times can be told apart. A delayed time t - tau carries the rounding of both its
/// terms, so the scale of a problem's times comes in as well as t.
struct Resolution {
  double scale = 0;

  /// The rounding that one time near `t` may carry.
  double operator()(double t) const {
    return 16 * std::numeric_limits<double>::epsilon() * (std::abs(t) + scale);
  }
  /// Two times this close are one, since each carries that rounding.
  [[nodiscard]] double same_time(double t) const { return 2 * (*this)(t); }
  /// The same where a time comes from a formula or a search, which rounds as much again.
  [[nodiscard]] double same_computed_time(double t) const { return 4 * (*this)(t); }
  /// No step is shorter, so that a computed time cannot be at both of its ends.
  [[nodiscard]] double shortest_step(double t) const { return 8 * (*this)(t); }
  /// The shortest span that can still be halved into steps.
  [[nodiscard]] double shortest_span(double t) const { return 16 * (*this)(t); }
  /// A span beyond this is progress in time, and no pile of roundings.
  [[nodiscard]] double clear_span(double t) const { return clear_multiple * (*this)(t); }
  static constexpr double clear_multiple = 1e3;
};

}  // namespace tarry
