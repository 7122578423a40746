#pragma once

#include <cmath>
#include <cstdint>

#include "core/scramble.hpp"

namespace tarry {

/// In [0, 1), and the same on any ranks.
inline double drawn(std::uint64_t draw, std::uint64_t index) {
  return std::ldexp(static_cast<double>(scramble(0, (draw << 40U) + index) >> 11U), -53);
}

}  // namespace tarry
