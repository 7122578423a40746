#pragma once

#include <array>

namespace tarry {

/// How much of a field lies at the finest scales of its domain, in the field's units. A mesh counts
/// as one axis.
struct Roughness {
  /// At order 2, the error of the straight line between two points. For elements and Fourier
  /// series, the largest of the last coefficients along any line.
  std::array<double, 3> tail{};
  /// The same at half the degree. It is zero unless the order is spectral.
  std::array<double, 3> half_tail{};
};

class RoughnessMeter {
 public:
  virtual ~RoughnessMeter() = default;
  /// Collective. It is that of this rank's points alone.
  virtual Roughness measure(const double* field) = 0;
};

}  // namespace tarry
