#include "space/layers.hpp"

#include <algorithm>
#include <numeric>

namespace tarry {
namespace {

/// A coefficient of both signs is a drift and no conductivity, and has no harmonic mean.
bool has_both_signs(std::span<const double> values) {
  const auto [least, largest] = std::ranges::minmax(values);
  return least < 0 && largest > 0;
}

double arithmetic_mean(std::span<const double> weights, const double* values) {
  return std::inner_product(weights.begin(), weights.end(), values, 0.0);
}

double harmonic_mean(std::span<const double> weights, const double* values) {
  double resistance = 0;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    if (values[i] == 0) return 0;
    resistance += weights[i] / values[i];
  }
  return 1 / resistance;
}

double change_of_harmonic_mean(std::span<const double> weights, const double* values,
                               const double* changes) {
  const double mean = harmonic_mean(weights, values);
  double sum = 0;
  if (mean != 0) {
    for (std::size_t i = 0; i < weights.size(); ++i)
      sum += weights[i] * (mean / values[i]) * (mean / values[i]) * changes[i];
    return sum;
  }
  // The layers that do not conduct yet hold all of the resistance.
  if (has_both_signs({changes, weights.size()}) &&
      std::all_of(values, values + weights.size(), [](double value) { return value == 0; }))
    return arithmetic_mean(weights, changes);
  for (std::size_t i = 0; i < weights.size(); ++i) {
    if (values[i] != 0) continue;
    if (changes[i] == 0) return 0;
    sum += weights[i] / changes[i];
  }
  return sum == 0 ? 0 : 1 / sum;
}

}  // namespace

void Layers::end_mean(std::size_t target, bool is_harmonic) {
  const std::span own = std::span(weights).subspan(means.empty() ? 0 : means.back().end);
  const double sum = std::accumulate(own.begin(), own.end(), 0.0);
  for (double& weight : own) weight /= sum;
  means.push_back({target, weights.size(), is_harmonic});
}

void Layers::average(const double* values, double* out) const {
  std::size_t first = 0;
  for (const auto [target, end, is_harmonic] : means) {
    const std::span own(&weights[first], end - first);
    *out++ = is_harmonic && !has_both_signs({values + first, own.size()})
                 ? harmonic_mean(own, values + first)
                 : arithmetic_mean(own, values + first);
    first = end;
  }
}

void Layers::vary(const double* values, const double* changes, double* out) const {
  std::size_t first = 0;
  for (const auto [target, end, is_harmonic] : means) {
    const std::span own(&weights[first], end - first);
    *out++ = is_harmonic && !has_both_signs({values + first, own.size()})
                 ? change_of_harmonic_mean(own, values + first, changes + first)
                 : arithmetic_mean(own, changes + first);
    first = end;
  }
}

}  // namespace tarry
