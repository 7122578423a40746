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

/// The slots of one butterfly, `stride` apart, and the twiddles of all its results but the first.
template <class V, bool Twiddled>
struct Wing {
  Slot<V>* slots;
  std::ptrdiff_t stride;
  const Phase* twiddles;

  TARRY_LANEWISE Slot<V> operator[](int k) const { return copy_of(slots[k * stride]); }
  TARRY_LANEWISE void put(int k, const Slot<V>& result) const {
    slots[k * stride] = Twiddled && k > 0 ? twiddles[k - 1] * result : copy_of(result);
  }
  /// Puts the Fourier transform of four at `first`, and then at every `step`th place. Each result
  /// leaves as soon as it is known, since the registers are few.
  TARRY_LANEWISE void put_fourier_4(int first, int step, const Slot<V>& a, const Slot<V>& b,
                                    const Slot<V>& c, const Slot<V>& d) const {
    const Slot<V> even_sum = a + c;
    const Slot<V> even_difference = a - c;
    const Slot<V> odd_sum = b + d;
    const Slot<V> odd_difference = times_i(b - d);
    put(first, even_sum + odd_sum);
    put(first + 2 * step, even_sum - odd_sum);
    put(first + step, even_difference - odd_difference);
    put(first + 3 * step, even_difference + odd_difference);
  }
};

/// `Radix` is zero for an odd radix that is known only at run time.
template <int Radix, class V, bool Twiddled>
TARRY_LANEWISE void butterfly(const Sweep& sweep, const Wing<V, Twiddled> wing) {
  if constexpr (Radix == 2) {
    const Slot<V> difference = wing[0] - wing[1];
    wing.put(0, wing[0] + wing[1]);
    wing.put(1, difference);
  } else if constexpr (Radix == 4) {
    wing.put_fourier_4(0, 1, wing[0], wing[1], wing[2], wing[3]);
  } else if constexpr (Radix == 8) {
    constexpr double root_half = std::numbers::sqrt2 / 2;
    Slot<V> even[4];
    Slot<V> odd[4];
#pragma GCC unroll 4
    for (int k = 0; k < 4; ++k) {
      odd[k] = wing[k] - wing[k + 4];
      even[k] = wing[k] + wing[k + 4];
    }
    wing.put_fourier_4(0, 2, even[0], even[1], even[2], even[3]);
    wing.put_fourier_4(1, 2, odd[0], root_half * (odd[1] - times_i(odd[1])), -1.0 * times_i(odd[2]),
                       -root_half * (odd[3] + times_i(odd[3])));
  } else {
    const int radix = Radix > 0 ? Radix : sweep.radix;
    Slot<V> x[Radix > 0 ? Radix : largest_radix];
    Slot<V> y[Radix > 0 ? Radix : largest_radix];
#pragma GCC unroll 8
    for (int k = 0; k < radix; ++k) x[k] = wing[k];
    fourier_odd(radix, sweep.roots.data(), x, y);
#pragma GCC unroll 8
    for (int k = 0; k < radix; ++k) wing.put(k, y[k]);
  }
}

template <int Radix, class V>
TARRY_LANEWISE void butterflies(const Sweep& sweep, Slot<V>* slots, Forerunner<V>& ahead) {
  const int radix = Radix > 0 ? Radix : sweep.radix;
  const std::ptrdiff_t stride = sweep.span / radix;
  const Slot<V>* end = slots + sweep.size;
  if (Radix > 0 && stride == 1) {
    for (Slot<V>* part = slots; part < end; part += radix) {
      ahead.advance(radix);
      butterfly<Radix>(sweep, Wing<V, false>{part, 1, nullptr});
    }
    return;
  }
  for (Slot<V>* part = slots; part < end; part += stride * radix) {
    const Phase* twiddles = sweep.phases.data();
    ahead.advance(radix);
    butterfly<Radix>(sweep, Wing<V, false>{part, stride, nullptr});
    for (std::ptrdiff_t j = 1; j < stride; ++j, twiddles += radix - 1) {
      ahead.advance(radix);
      butterfly<Radix>(sweep, Wing<V, true>{part + j, stride, twiddles});
    }
  }
}

}  // namespace tarry::phi
