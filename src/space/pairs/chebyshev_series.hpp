#pragma once

#include <cmath>
#include <cstddef>
#include <numbers>
#include <span>
#include <vector>

namespace tarry {

/// The polynomial through the Chebyshev points of [0, 1], ends included, as a sum of the T_m. Its
/// last terms show how well it holds a function.
class ChebyshevSeries {
 public:
  /// `size` is at least 2.
  explicit ChebyshevSeries(std::size_t size) : size_(size) {
    const auto half_at_ends = [&](std::size_t i) { return i == 0 || i + 1 == size ? 0.5 : 1.0; };
    for (std::size_t m = 0; m < size; ++m) {
      for (std::size_t j = 0; j < size; ++j) {
        weights_.push_back(2 * half_at_ends(m) * half_at_ends(j) / static_cast<double>(size - 1) *
                           std::cos(static_cast<double>(m) * angle(j)));
      }
    }
  }

  [[nodiscard]] std::size_t size() const { return size_; }
  /// They ascend.
  [[nodiscard]] double point(std::size_t j) const { return (1 - std::cos(angle(j))) / 2; }
  /// Of the values at the points, in the coefficient of term `m`.
  [[nodiscard]] std::span<const double> weights(std::size_t m) const {
    return std::span(weights_).subspan(m * size_, size_);
  }
  /// Adds `factor` times each term at `x` to its entry of `sums`.
  static void add_terms(double x, double factor, std::span<double> sums) {
    const double cosine = 1 - 2 * x;
    double before = factor * cosine;
    for (double& sum : sums) {
      sum += factor;
      const double next = 2 * cosine * factor - before;
      before = factor;
      factor = next;
    }
  }

 private:
  [[nodiscard]] double angle(std::size_t j) const {
    return std::numbers::pi * static_cast<double>(j) / static_cast<double>(size_ - 1);
  }

  std::size_t size_;
  std::vector<double> weights_;
};

}  // namespace tarry
