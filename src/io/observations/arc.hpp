#pragma once

namespace tarry {

/// The end of one stretch of a curve. The stretch is the parabola from the end of the arc before
/// that has this mean, so a list of arcs keeps the curve's integral. The first only marks the
/// start.
struct Arc {
  double t = 0;
  double value = 0;
  double mean = 0;
  double error = 0;  ///< what joining shorter arcs into this one has added
};

/// The curve between two neighbouring arcs' ends.
struct Parabola {
  const Arc& from;
  const Arc& to;

  [[nodiscard]] double length() const { return to.t - from.t; }
  /// The height above the chord in the middle.
  [[nodiscard]] double bulge() const { return 1.5 * (to.mean - (from.value / 2 + to.value / 2)); }
  /// `x` runs from 0 to 1.
  [[nodiscard]] double at_fraction(double x) const {
    return from.value + x * (to.value - from.value + 4 * (1 - x) * bulge());
  }
  [[nodiscard]] double at(double t) const { return at_fraction((t - from.t) / length()); }
};

}  // namespace tarry
