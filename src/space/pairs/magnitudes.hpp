#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>

namespace tarry {

/// A value below this part of a field's largest loses half its digits in a transform.
inline constexpr double faint = 1e-8;

inline double largest_magnitude(std::span<const double> values) {
  const std::size_t count = values.size();
  double largest = 0;
#pragma omp simd reduction(max : largest)
  for (std::size_t i = 0; i < count; ++i) largest = std::max(largest, std::abs(values[i]));
  return largest;
}

inline std::size_t count_below(std::span<const double> values, double level) {
  std::size_t count = 0;
  for (const double value : values) count += std::abs(value) < level ? 1 : 0;
  return count;
}

/// Whether more values are faint than the zeros of a wave would explain.
inline bool is_partly_empty(double faint_values, double values) {
  return faint_values > 2 + values / 32;
}

}  // namespace tarry
