#include "simulation/track.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

#include "algebra/lagrange.hpp"
#include "algebra/simd.hpp"

namespace tarry::model {
namespace {

using TrackSamples = std::array<double, Track::samples>;

// Unlike std::min and std::max, these take no references, so loops over them are vectorised.
inline double lesser(double a, double b) { return a < b ? a : b; }
inline double greater(double a, double b) { return a > b ? a : b; }

/// The slope is per interval between samples. A smooth function strays from its samples by about an
/// eighth of their second difference, and its slope from their first differences by half of it.
/// Both get a margin. Samples that differ by no more than `noise` are at rest.
inline expr::Envelope enclose_samples(double a, double b, double c, double d, double e,
                                      double noise) {
  const double low = lesser(lesser(lesser(a, b), lesser(c, d)), e);
  const double high = greater(greater(greater(a, b), greater(c, d)), e);
  const double bend =
      greater(greater(std::abs(a - 2 * b + c), std::abs(b - 2 * c + d)), std::abs(c - 2 * d + e));
  const double slowest = lesser(lesser(b - a, c - b), lesser(d - c, e - d)) - bend;
  const double fastest = greater(greater(b - a, c - b), greater(d - c, e - d)) + bend;
  const double margin = lesser(-slowest, fastest) > 0 ? bend / 2 : 0;
  const bool rests = high - low <= noise;
  return {{rests ? a : low - margin, rests ? a : high + margin},
          {rests ? 0 : slowest, rests ? 0 : fastest}};
}

inline expr::Envelope enclose_strided(std::span<const expr::Source> values, std::size_t first,
                                      std::size_t end, std::size_t stride, double noise) {
  const double* a = values[0].data;
  const double* b = values[1].data;
  const double* c = values[2].data;
  const double* d = values[3].data;
  const double* e = values[4].data;
  double low = infinity;
  double high = -infinity;
  double slowest = infinity;
  double fastest = -infinity;
#pragma omp simd reduction(min : low, slowest) reduction(max : high, fastest)
  for (std::size_t point = first; point < end; ++point) {
    const std::size_t i = point * stride;
    const expr::Envelope found = enclose_samples(a[i], b[i], c[i], d[i], e[i], noise);
    low = lesser(found.value.low, low);
    high = greater(found.value.high, high);
    slowest = lesser(found.slope.low, slowest);
    fastest = greater(found.slope.high, fastest);
  }
  return {{low, high}, {slowest, fastest}};
}

TARRY_VECTORISED expr::Envelope enclose_points(std::span<const expr::Source> values,
                                               std::size_t first, std::size_t end, double noise) {
  const std::size_t stride = values[0].stride;
  return stride == 1 ? enclose_strided(values, first, end, 1, noise)
                     : enclose_strided(values, first, end, stride, noise);
}

/// Turns a slope per interval into one per time.
expr::Envelope over_time(expr::Envelope found, double span) {
  const double rate = span > 0 ? (Track::samples - 1) / span : 0;
  return {found.value, {found.slope.low * rate, found.slope.high * rate}};
}

}  // namespace

void Track::set_fixed(expr::Source values, std::size_t points) {
  values_.fill(values);
  points_ = points;
  build_tree();
}

void Track::set(std::span<const expr::Source, samples> values, std::size_t points, double from,
                double to, double noise) {
  std::ranges::copy(values, values_.begin());
  points_ = points;
  from_ = from;
  to_ = to;
  noise_ = noise;
  build_tree();
}

void Track::build_tree() {
  if (points_ <= block) return;
  const std::size_t leaves = std::bit_ceil(points_) / block;
  tree_.resize(2 * leaves);
  for (std::size_t leaf = 0; leaf < leaves; ++leaf)
    tree_[leaves + leaf] =
        leaf * block < points_ ? scan(leaf * block, block) : tree_[leaves + leaf - 1];
  for (std::size_t i = leaves - 1; i > 0; --i) tree_[i] = hull(tree_[2 * i], tree_[2 * i + 1]);
}

expr::Envelope Track::within_step(const Patch& patch) const {
  const expr::Envelope whole = scan(patch.first, 1);
  if (whole.value.low == whole.value.high) return whole;
  constexpr TrackSamples nodes{0, 0.25, 0.5, 0.75, 1};
  TrackSamples values{};
  for (std::size_t k = 0; k < samples; ++k) {
    const double t = std::lerp(patch.from, patch.to, nodes[k]);
    const Coefficients weights = lagrange_weights(nodes, (t - from_) / (to_ - from_));
    for (std::size_t j = 0; j < samples; ++j)
      values[k] += weights[j] * values_[j].data[patch.first * values_[j].stride];
  }
  const auto [a, b, c, d, e] = values;
  return over_time(enclose_samples(a, b, c, d, e, 0), patch.to - patch.from);
}

expr::Envelope Track::scan(std::size_t first, std::size_t count) const {
  return over_time(enclose_points(values_, first, std::min(first + count, points_), noise_),
                   to_ - from_);
}

expr::Envelope Track::over(const Patch& patch) const {
  if (patch.count == 1 && (patch.from != from_ || patch.to != to_)) return within_step(patch);
  if (patch.count < block || points_ <= block) return scan(patch.first, patch.count);
  return tree_[(std::bit_ceil(points_) + patch.first) / patch.count];
}

}  // namespace tarry::model
