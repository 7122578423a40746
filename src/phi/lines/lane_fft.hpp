#pragma once

// The stages of a complex Fourier transform whose numbers are slots.

#include <numbers>

#include "phi/lines/lane_kernel.hpp"

namespace tarry::phi {

template <class V>
TARRY_LANEWISE Slot<V> operator+(const Slot<V>& a, const Slot<V>& b) {
  return {a.re + b.re, a.im + b.im};
}

template <class V>
TARRY_LANEWISE Slot<V> operator-(const Slot<V>& a, const Slot<V>& b) {
  return {a.re - b.re, a.im - b.im};
}

template <class V>
TARRY_LANEWISE Slot<V> operator*(double factor, const Slot<V>& a) {
  return {factor * a.re, factor * a.im};
}

template <class V>
TARRY_LANEWISE Slot<V> operator*(Phase phase, const Slot<V>& a) {
  return {phase.re * a.re - phase.im * a.im, phase.re * a.im + phase.im * a.re};
}

template <class V>
TARRY_LANEWISE Slot<V> times_i(const Slot<V>& a) {
  return {-a.im, a.re};
}

TARRY_LANEWISE Phase conjugate(Phase phase) { return {phase.re, -phase.im}; }

/// Copies by parts. GCC moves a whole slot through memory, in pieces too small for the next load.
template <class V>
TARRY_LANEWISE Slot<V> copy_of(const Slot<V>& a) {
  return {a.re, a.im};
}

template <class V>
TARRY_LANEWISE void fourier_2(Slot<V>& a, Slot<V>& b) {
  const Slot<V> difference = a - b;
  a = a + b;
  b = copy_of(difference);
}

template <class V>
TARRY_LANEWISE void fourier_4(Slot<V>& a, Slot<V>& b, Slot<V>& c, Slot<V>& d) {
  const Slot<V> even_sum = a + c;
  const Slot<V> even_difference = a - c;
  const Slot<V> odd_sum = b + d;
  const Slot<V> odd_difference = times_i(b - d);
  a = even_sum + odd_sum;
  b = even_difference - odd_difference;
  c = even_sum - odd_sum;
  d = even_difference + odd_difference;
}

template <class V>
TARRY_LANEWISE void fourier_8(Slot<V>* x, Slot<V>* y) {
  constexpr double root_half = std::numbers::sqrt2 / 2;
#pragma GCC unroll 4
  for (std::ptrdiff_t k = 0; k < 4; ++k) {
    y[2 * k] = x[k] + x[k + 4];
    y[2 * k + 1] = x[k] - x[k + 4];
  }
  y[3] = root_half * (y[3] - times_i(y[3]));
  y[5] = -1.0 * times_i(y[5]);
  y[7] = -root_half * (y[7] + times_i(y[7]));
  fourier_4(y[0], y[2], y[4], y[6]);
  fourier_4(y[1], y[3], y[5], y[7]);
}

/// Opposite entries share their cosines, and opposite frequencies their sums. Overwrites `x`.
template <class V>
TARRY_LANEWISE void fourier_odd(int radix, const Phase* roots, Slot<V>* x, Slot<V>* y) {
  y[0] = copy_of(x[0]);
#pragma GCC unroll 2
  for (int k = 1; k <= radix / 2; ++k) {
    fourier_2(x[k], x[radix - k]);
    y[0] = y[0] + x[k];
  }
#pragma GCC unroll 2
  for (int f = 1; f <= radix / 2; ++f) {
    Slot<V> even = x[0] + roots[f].re * x[1];
    Slot<V> odd = roots[f].im * x[radix - 1];
    for (int k = 2, turn = f; k <= radix / 2; ++k) {
      turn += turn + f < radix ? f : f - radix;
      even = even + roots[turn].re * x[k];
      odd = odd + roots[turn].im * x[radix - k];
    }
    y[f] = even + times_i(odd);
    y[radix - f] = even - times_i(odd);
  }
}

/// `Radix` is zero for an odd radix that is known only at run time.
template <int Radix, class V>
TARRY_LANEWISE void butterflies(const Sweep& sweep, Slot<V>* slots, Forerunner<V>& ahead) {
  constexpr int room = Radix > 0 ? Radix : largest_radix;
  const int radix = Radix > 0 ? Radix : sweep.radix;
  const std::ptrdiff_t stride = sweep.span / radix;
  const Phase* roots = sweep.roots.data();
  const Slot<V>* end = slots + sweep.size;
  for (Slot<V>* part = slots; part < end; part += stride * radix) {
    const Phase* twiddles = sweep.phases.data();
    for (std::ptrdiff_t j = 0; j < stride; ++j) {
      ahead.advance(radix);
      Slot<V> x[room];
      Slot<V> y[room];
#pragma GCC unroll 8
      for (int k = 0; k < radix; ++k) {
        (Radix == 2 || Radix == 4 ? y : x)[k] = copy_of(part[j + k * stride]);
      }
      if constexpr (Radix == 2) {
        fourier_2(y[0], y[1]);
      } else if constexpr (Radix == 4) {
        fourier_4(y[0], y[1], y[2], y[3]);
      } else if constexpr (Radix == 8) {
        fourier_8(x, y);
      } else {
        fourier_odd(radix, roots, x, y);
      }
      if (j > 0) {
#pragma GCC unroll 8
        for (int k = 1; k < radix; ++k) y[k] = *twiddles++ * y[k];
      }
#pragma GCC unroll 8
      for (int k = 0; k < radix; ++k) part[j + k * stride] = copy_of(y[k]);
    }
  }
}

}  // namespace tarry::phi
