#pragma once

#include <cmath>
#include <cstdint>

namespace tarry {

/// In [0, 1), and the same on any ranks. This is the mixer of SplitMix64.
inline double drawn(std::uint64_t draw, std::uint64_t index) {
  std::uint64_t bits = ((draw << 40U) + index + 1) * 0x9e3779b97f4a7c15U;
  bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9U;
  bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111ebU;
  return std::ldexp(static_cast<double>((bits ^ (bits >> 31U)) >> 11U), -53);
}

}  // namespace tarry
