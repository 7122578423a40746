#pragma once

#include <array>
#include <cstddef>

#include "history/history.hpp"

namespace tarry {

/// A function of time on one interval, as a series of Chebyshev polynomials. It is filled with
/// samples, which `fit` turns into the series, and it travels between ranks as plain bytes.
struct SignalPiece {
  /// One more than a polynomial of the history needs, which checks the others.
  static constexpr std::size_t most_samples = History::highest_degree + 2;

  double end = 0;   ///< it serves the times after the `end` of the piece before, up to this
  double from = 0;  ///< of the samples
  double to = 0;
  std::size_t size = 0;  ///< of `terms`; 0 if no series stands for the function
  std::array<double, most_samples> terms{};

  [[nodiscard]] double sample_time(std::size_t sample) const;
  /// Leaves `size` 0 unless the samples lie on a polynomial with one term fewer, as nearly as
  /// values can whose times carry the rounding `blur`. A single sample is a constant.
  void fit(double blur);

  /// Clenshaw's recurrence.
  [[nodiscard]] double operator()(double t) const {
    if (size == 1) return terms[0];
    const double x = 2 * (t - from) / (to - from) - 1;
    double next = 0;
    double after_next = 0;
    for (std::size_t k = size - 1; k > 0; --k) {
      const double sum = (terms[k] - after_next) + 2 * x * next;
      after_next = next;
      next = sum;
    }
    return terms[0] + (x * next - after_next);
  }
};

}  // namespace tarry
