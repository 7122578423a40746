#include "history/signal_piece.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <span>

namespace tarry {
namespace {

/// cos(pi * turn / intervals).
double lobatto_cosine(std::size_t turn, std::size_t intervals) {
  constexpr std::size_t most = SignalPiece::most_samples;
  static const auto table = [] {
    std::array<std::array<double, 2 * most>, most> cosines{};
    for (std::size_t n = 1; n < most; ++n) {
      for (std::size_t j = 0; j < 2 * n; ++j)
        cosines[n][j] =
            std::cos(std::numbers::pi * static_cast<double>(j) / static_cast<double>(n));
    }
    return cosines;
  }();
  return table[intervals][turn % (2 * intervals)];
}

}  // namespace

double SignalPiece::sample_time(std::size_t sample) const {
  return sample == 0 ? to : std::lerp(from, to, (1 + lobatto_cosine(sample, size - 1)) / 2);
}

void SignalPiece::fit(double blur) {
  if (size <= 1) return;
  const std::size_t n = size - 1;
  const auto samples = terms;
  const auto [least, greatest] = std::ranges::minmax(std::span(samples).first(size));
  for (std::size_t k = 0; k <= n; ++k) {
    // With the first sample taken off, a constant comes back without rounding.
    double sum = (samples[n] - samples[0]) * lobatto_cosine(n * k, n) / 2;
    for (std::size_t j = 1; j < n; ++j) sum += (samples[j] - samples[0]) * lobatto_cosine(j * k, n);
    terms[k] = (k == 0 || k == n ? 1 : 2) * sum / static_cast<double>(n);
  }
  terms[0] += samples[0];
  constexpr double rounding_of_a_sample = 8 * std::numeric_limits<double>::epsilon();
  const double noise =
      rounding_of_a_sample * std::max(-least, greatest) + blur * (greatest - least) / (to - from);
  size = std::abs(terms[n]) <= noise ? n : 0;
}

}  // namespace tarry
