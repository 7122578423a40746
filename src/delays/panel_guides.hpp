#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "core/infinity.hpp"

namespace tarry {

/// A guide is a smooth part of a kernel that shows where the kernel is narrow, however narrow it
/// is and in whatever units. In exp(-((s - m)/w)^2) it is the exponent.
enum class KernelGuide : std::uint8_t {
  /// The kernel jumps or has a kink where the guide changes sign.
  edge,
  /// The kernel changes where the guide is of size 1, as exp and tanh do.
  argument,
  /// The kernel peaks where the guide is least.
  divisor,
};

/// What the guides at a panel's samples say of the places between them.
class PanelReview {
 public:
  /// The samples are the points of the rule, and two probes close to either end.
  static constexpr std::size_t probes = 2;
  static constexpr std::size_t samples = 21 + 2 * probes;
  using Samples = std::array<double, samples>;

  /// `places` ascend.
  explicit PanelReview(const Samples& places) : places_(places) {}

  /// Looks at the guides of one entry of the integrand. Guide `g` at sample `k` is
  /// `values[k * stride + g]`.
  void look_at(std::span<const KernelGuide> guides, const double* values, std::size_t stride);

  /// Whether a peak or a window may lie between the points of the rule, or an edge beyond them.
  bool hides_something = false;
  /// The edges that are nearest to the middle, on either side of it. Infinite if there is none.
  std::array<double, 2> edges{-infinity, infinity};

 private:
  /// The least that a convex function with these `sizes` can be beside sample `k`.
  [[nodiscard]] double least_beside(const Samples& sizes, std::size_t k) const;
  [[nodiscard]] bool dips_unseen(KernelGuide guide, const Samples& values) const;
  /// `found` holds the last edge after each sample, or NaN.
  void find_edges(const Samples& values, Samples& found);

  Samples places_;
};

}  // namespace tarry
