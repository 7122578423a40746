#pragma once

// The WENO-Z scheme of order 5. Both functions work on differences, so an offset changes nothing,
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

/// Fills the three places beyond `end`, in the direction `step`, from the polynomial through the
/// last five. Where those are rough it goes over to a constant.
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
  for (std::ptrdiff_t beyond = 1; beyond <= 3; ++beyond) {
    for (std::size_t i = 3; i-- > 0;) differences[i] = differences[i] + differences[i + 1];
    end[beyond * step] = end[(beyond - 1) * step] + trust * differences[0];
  }
}

}  // namespace tarry
