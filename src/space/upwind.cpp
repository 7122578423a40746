#include "space/upwind.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "algebra/simd.hpp"
#include "core/infinity.hpp"

namespace tarry {
namespace {

/// Differences below this part of the range are smooth, and ripples stay well below it.
constexpr double smooth_part = 1e-3;
/// So are those within this part of the values, which are rounding.
constexpr double rounding_part = 1e-13;
/// A steady state is found to about this part of its size, or of the guess.
constexpr double noise_at_rest = 1e-8;

/// The largest value, and the largest of the opposite ones.
TARRY_VECTORISED std::array<double, 2> ends_of_range(const double* field, std::size_t count) {
  double high = -infinity;
  double low = infinity;
#pragma omp simd reduction(min : low) reduction(max : high)
  for (std::size_t i = 0; i < count; ++i) {
    high = field[i] > high ? field[i] : high;
    low = field[i] < low ? field[i] : low;
  }
  return {high, -low};
}

double largest_size(const Domain& domain, const double* field) {
  return domain.comm().max(std::ranges::max(ends_of_range(field, domain.size())));
}

Dual limiter_gain(const Domain& domain, const double* field, std::optional<const double*> change,
                  double noise) {
  std::array ends = ends_of_range(field, domain.size());
  domain.comm().max(ends);
  Dual range = ends[0] + ends[1];
  const double rounding = rounding_part * std::max(ends[0], ends[1]);
  if (!(range.value > std::max(noise, rounding)) || !std::isnormal(rounding)) return 0;
  if (change) {
    std::array<double, 4> sums{};  // of the changes at each end, and their counts
    for (std::size_t i = 0; i < domain.size(); ++i) {
      if (field[i] != ends[0] && -field[i] != ends[1]) continue;
      const std::size_t end = field[i] == ends[0] ? 0 : 1;
      sums[end] += (*change)[i];
      ++sums[2 + end];
    }
    domain.comm().sum(sums);
    range.change = sums[0] / sums[2] - sums[1] / sums[3];
  }
  return 1 / (smooth_part * range + rounding);
}

}  // namespace

LimiterGains limiter_gains(const Domain& domain, const DriftForm& form, const Drift& at,
                           const Drift* change, Linearisation kind) {
  if (kind == Linearisation::first_order) return {};
  const bool is_whole = change != nullptr && kind == Linearisation::exact;
  // The weights must not follow the noise in a state that is uniform.
  const double noise =
      kind == Linearisation::at_rest
          ? noise_at_rest * std::max(form.typical_unknown, largest_size(domain, at.unknown))
          : 0;
  const Dual of_unknown = limiter_gain(
      domain, at.unknown, is_whole ? std::optional(change->unknown) : std::nullopt, noise);
  if (form.is_plain) return {of_unknown, of_unknown};
  return {limiter_gain(domain, at.flux, is_whole ? std::optional(change->flux) : std::nullopt,
                       noise > 0 ? noise * largest_size(domain, at.speed) : 0),
          of_unknown};
}

}  // namespace tarry
