#pragma once

#include <array>
#include <functional>
#include <optional>
#include <span>
#include <vector>

namespace tarry {

/// Finds the first time at which any of some functions of t, its margins, is negative. It samples
/// them at Chebyshev points, halves a span that those do not resolve, descends into each dip that
/// could reach zero between them, and narrows the first bracket.
class RootLocator {
 public:
  /// Writes all margins at a time. If it is collective, it must give every rank the same numbers.
  using Margins = std::function<void(double t, std::span<double> margins)>;

  /// `noise` holds, for each margin, the size of the wiggles that mean nothing. Times closer than
  /// `resolution` are not told apart.
  RootLocator(Margins margins, std::span<const double> noise, double resolution)
      : margins_(std::move(margins)), noise_(noise), resolution_(resolution), row_(noise.size()) {}

  /// A time in [from, to] at which a margin is negative, within the resolution of the first.
  std::optional<double> first(double from, double to);
  /// Whether all margins stay far from zero, for how much they move, at every other one of those
  /// points. Where most spans hold no root, this spares them `first`.
  bool is_clear(double from, double to);

 private:
  static constexpr std::size_t samples = 9;
  using Samples = std::array<double, samples>;

  double margin(std::size_t which, double t);
  [[nodiscard]] static bool is_unresolved(const Samples& values, double noise);
  std::optional<double> bottom_of_dip(std::size_t which, const Samples& times,
                                      const Samples& values, std::size_t at);
  double narrow(double inside, double outside, bool is_at_start);

  Margins margins_;
  std::span<const double> noise_;
  double resolution_;
  std::vector<double> row_;
  int halvings_ = 0;
};

}  // namespace tarry
