#pragma once

#include <cmath>

namespace tarry {

/// The largest power of two up to |value|, which must be finite and not zero. As a unit or a factor
/// it adds no rounding.
inline double power_of_two_below(double value) { return std::ldexp(1.0, std::ilogb(value)); }

}  // namespace tarry
