#pragma once

// The phi-functions as in phi/functions.hpp, for several vectors of modes at once.

#include "algebra/lanes.hpp"
#include "phi/functions.hpp"

namespace tarry::phi {

/// The bits of each lane. Lanes are selected by masks, because GCC fixes the form of a vector
/// comparison before it clones a function, and then expands it lane by lane.
template <class V>
using Bits = decltype(V{} < V{});

/// All ones in the lanes where |z| < limit.
template <class V>
TARRY_LANEWISE Bits<V> within(const V& z, double limit) {
  return reinterpret_cast<Bits<V>>(z * z - limit * limit) >> 63;
}

template <class V>
TARRY_LANEWISE V select(const Bits<V>& mask, const V& chosen, const V& other) {
  return reinterpret_cast<V>((mask & reinterpret_cast<Bits<V>>(chosen)) |
                             (~mask & reinterpret_cast<Bits<V>>(other)));
}

TARRY_LANEWISE bool any(const Bits<Narrow>& mask) {
  const auto half = TARRY_SHUFFLE(mask, mask, 0, 1) | TARRY_SHUFFLE(mask, mask, 2, 3);
  return (half[0] | half[1]) != 0;
}

TARRY_LANEWISE bool any(const Bits<Wide>& mask) {
  return any(TARRY_SHUFFLE(mask, mask, 0, 1, 2, 3) | TARRY_SHUFFLE(mask, mask, 4, 5, 6, 7));
}

/// The phi-functions of `Count` vectors, which are worked on together to hide latency.
template <class V, int Count>
class LanePhi {
 public:
  static constexpr std::size_t lanes = lane_count<V>;

  TARRY_LANEWISE const V& operator()(int j, int k) const { return phi_[j][k]; }

  TARRY_LANEWISE void evaluate(const double* z, const double* exp_z, int highest) {
    Bits<V> some_small{};
    Bits<V> some_large{};
#pragma GCC unroll 4
    for (int k = 0; k < Count; ++k) {
      phi_[0][k] = load<V>(exp_z + k * lanes);
      const Bits<V> small = within(load<V>(z + k * lanes), changeover(highest));
      some_small |= small;
      some_large |= ~small;
    }
    if (highest == 0) return;
    if (!any(some_small)) return recur_upward<false>(z, highest);
    if (!any(some_large)) return recur_downward<false>(z, highest);
    recur_upward<true>(z, highest);
    recur_downward<true>(z, highest);
  }

 private:
  template <bool Mixed>
  TARRY_LANEWISE void recur_upward(const double* z, int highest) {
    V inverse[Count];
    V value[Count];
#pragma GCC unroll 4
    for (int k = 0; k < Count; ++k) {
      V divisor = load<V>(z + k * lanes);
      if (Mixed) divisor = select(within(divisor, changeover(highest)), V{} + 1, divisor);
      inverse[k] = 1 / divisor;
      value[k] = phi_[0][k];
    }
    for (int j = 0; j < highest; ++j) {
#pragma GCC unroll 4
      for (int k = 0; k < Count; ++k) {
        value[k] = (value[k] - inverse_factorial[j]) * inverse[k];
        phi_[j + 1][k] = value[k];
      }
    }
  }

  template <bool Mixed>
  TARRY_LANEWISE void recur_downward(const double* z, int highest) {
    V argument[Count];
    V value[Count] = {};
    Bits<V> small[Count];
    Bits<V> beyond_half{};
#pragma GCC unroll 4
    for (int k = 0; k < Count; ++k) {
      argument[k] = load<V>(z + k * lanes);
      small[k] = within(argument[k], changeover(highest));
      if (Mixed) argument[k] = select(small[k], argument[k], V{});
      beyond_half |= ~within(argument[k], 0.5);
    }
    const int terms = series_terms(any(beyond_half) ? changeover(highest) : 0.5);
    for (int j = highest + terms - 1; j > highest; --j) {
#pragma GCC unroll 4
      for (int k = 0; k < Count; ++k) value[k] = value[k] * argument[k] + inverse_factorial[j];
    }
    for (int j = highest; j > 0; --j) {
#pragma GCC unroll 4
      for (int k = 0; k < Count; ++k) {
        value[k] = value[k] * argument[k] + inverse_factorial[j];
        phi_[j][k] = Mixed ? select(small[k], value[k], phi_[j][k]) : value[k];
      }
    }
  }

  V phi_[max_phi + 1][Count];
};

}  // namespace tarry::phi
