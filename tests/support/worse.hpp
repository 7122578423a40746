#pragma once

#include <cmath>

namespace tarry::test {

/// The larger of two errors. Unlike std::max it keeps a NaN, which then fails any comparison.
inline double worse(double a, double b) { return std::isnan(a) || a > b ? a : b; }

}  // namespace tarry::test
