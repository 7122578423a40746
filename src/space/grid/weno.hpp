#pragma once

// The WENO-Z scheme of order 5. The functions work on differences, so an offset changes nothing,
// and `gain` is as in `LimiterGains`. With a gain of zero they are linear.

#include <array>
#include <cstddef>

namespace tarry {

/// The value at the face between `f[0]` and `f[step]`, from the five points around `f[0]`.
template <class Number>
[[gnu::always_inline]] inline Number weno_face(const Number* f, std::ptrdiff_t step, Number gain) {
  const Number a = f[-step] - f[-2 * step];
  const Number b = f[0] - f[-step];
  const Number c = f[step] - f[0];
  const Number d = f[2 * step] - f[step];
  const auto square = [](Number x) { return x * x; };
  const auto roughness = [&](Number curvature, Number slope) {
    return 1 + 13.0 / 12 * square(gain * curvature) + 0.25 * square(gain * slope);
  };
  const Number r0 = roughness(b - a, 3 * b - a);
  const Number r1 = roughness(c - b, b + c);
  const Number r2 = roughness(d - c, 3 * c - d);
  // The weights are 1 + ((r0 - r2)/r)^2 times the ideal ones, here over a common denominator.
  const Number common = square(r0 * r1 * r2);
  const Number w0 = common + square((r0 - r2) * r1 * r2);
  const Number w1 = 6 * (common + square((r0 - r2) * r0 * r2));
  const Number w2 = 3 * (common + square((r0 - r2) * r0 * r1));
  const Number unit = 1 / (6 * (w0 + w1 + w2));
  return f[0] + unit * w0 * (5 * b - 2 * a) + unit * w1 * (b + 2 * c) + unit * w2 * (4 * c - d);
}

/// The change from point to point towards `end`, in the direction `step`: the last of four
/// differences where they are alike, and else about the least.
template <class Number>
Number limited_slope(const Number* end, std::ptrdiff_t step, Number gain) {
  constexpr std::array preferences{1.0, 0.1, 0.01, 0.001};
  Number sum = 0;
  Number weights = 0;
  for (std::ptrdiff_t i = 0; i < 4; ++i) {
    const Number difference = end[-i * step] - end[-(i + 1) * step];
    const Number size = 1 + (gain * difference) * (gain * difference);
    const Number weight = preferences[i] / (size * size);
    sum = sum + weight * difference;
    weights = weights + weight;
  }
  return sum / weights;
}

/// Fills the three places beyond `end` from a straight line, which a front levels. This is for a
/// point that balances half a cell: where the flow enters, a polynomial would make that unstable.
template <class Number>
void extend_straight(Number* end, std::ptrdiff_t step, Number gain) {
  // Second differences of 5% of the range halve the slope. With three times this number, a front
  // overshoots by 0.1% as it enters.
  constexpr double front_bending = 3000;
  Number bending = 0;
  for (std::ptrdiff_t i = 1; i < 4; ++i) {
    const Number* at = end - i * step;
    const Number second = gain * ((at[step] - at[0]) - (at[0] - at[-step]));
    bending = bending + second * second;
  }
  const Number slope = limited_slope(end, step, gain) / (1 + (1 / front_bending) * bending);
  for (std::ptrdiff_t beyond = 1; beyond <= 3; ++beyond)
    end[beyond * step] = end[(beyond - 1) * step] + slope;
}

/// Fills them from the polynomial through the last five. Where those are rough it goes over to the
/// limited slope. A constant would leave a kink that counts as rough, and so keeps itself up.
template <class Number>
void extrapolate(Number* end, std::ptrdiff_t step, Number gain) {
  // With 10, a front overshoots by 0.4% as it leaves.
  constexpr double caution = 30;
  std::array<Number, 4> differences;  // of the orders 1 to 4 at the end, once the loops are done
  Number slopes = 1;
  for (std::ptrdiff_t i = 0; i < 4; ++i) {
    differences[i] = end[-i * step] - end[-(i + 1) * step];
    slopes = slopes + (gain * differences[i]) * (gain * differences[i]);
  }
  for (std::size_t order = 1; order < 4; ++order) {
    for (std::size_t i = 3; i >= order; --i) differences[i] = differences[i - 1] - differences[i];
  }
  const Number third = gain * differences[2];
  const Number fourth = gain * differences[3];
  const Number roughness = caution * (third * third + fourth * fourth) / slopes;
  const Number trust = 1 / (1 + roughness * roughness);
  const Number fallback = (1 - trust) * limited_slope(end, step, gain);
  for (std::ptrdiff_t beyond = 1; beyond <= 3; ++beyond) {
    for (std::size_t i = 3; i-- > 0;) differences[i] = differences[i] + differences[i + 1];
    end[beyond * step] = end[(beyond - 1) * step] + trust * differences[0] + fallback;
  }
}

}  // namespace tarry
