#include "delays/quadrature.hpp"

#include <algorithm>
#include <boost/math/quadrature/gauss_kronrod.hpp>
#include <cmath>
#include <numeric>
#include <utility>

#include <tarry/error.hpp>

#include "algebra/simd.hpp"
#include "core/infinity.hpp"

namespace tarry {
namespace {

using Kronrod = boost::math::quadrature::gauss_kronrod<double, 21>;

/// Point `k` of a panel, from -10 to 10.
double point_of(double from, double to, int k) {
  return from +
         (to - from) / 2 *
             (1 + std::copysign(Kronrod::abscissa()[static_cast<std::size_t>(std::abs(k))], k));
}

/// Guides split no panel that is narrower. Rounding blurs a kernel of that width by 1e-5.
constexpr double narrowest_guided = 1e-11;
/// Each edge or peak that a guide finds allows this many more panels, up to `most_guided_panels`.
constexpr std::size_t panels_for_a_feature = 20;
constexpr std::size_t most_guided_panels = 1000000;

/// The outer probe lies this far inside a panel: beyond the rounding of a cut at an edge.
constexpr double outer_probe_depth = 2e-15;
/// The inner one lies further in by this share of the panel, so that the two show a slope.
constexpr double inner_probe_share = 1e-9;

/// Places that differ by this part are one, and no panel is narrower.
constexpr double same_place = 1e-14;
/// A survey comes this close to either end, where a kernel may have a pole.
constexpr double least_gap = 1e-13;
/// The rounding of a kernel's values: at least this part of them, and so much for each unit of t.
constexpr double least_kernel_rounding = 1e-12;
constexpr double kernel_rounding_by_time = 1e-14;
/// That of a difference of sums over all places, as a part of the whole sum.
constexpr double rounding_of_variation = 1e-13;
/// A rule is made once and then serves a whole analysis, so it is accurate to near rounding.
constexpr double tolerance_of_a_rule = 1e-11;

using SampledKernel = std::function<void(std::span<const double> x, std::span<double> values)>;

/// Places between 0 and 1, ascending: `even` intervals, and gaps to either end that shrink by
/// `ratio`.
std::vector<double> close_places(int even, double ratio) {
  std::vector<double> places;
  for (int i = 1; i < even; ++i) places.push_back(static_cast<double>(i) / even);
  for (double gap = 0.01; gap > least_gap; gap *= ratio)
    places.insert(places.end(), {gap, 1 - gap});
  std::ranges::sort(places);
  return places;
}

double change(double a, double b) { return std::isfinite(b - a) ? std::abs(b - a) : 0; }

/// Where `kernel` jumps between two places, to rounding. None if it turns out to be only steep.
std::optional<double> find_jump(const SampledKernel& kernel, double from, double to) {
  for (double height = 0;;) {
    const std::array x{from, std::midpoint(from, to), to};
    if (x[1] == from || x[1] == to) return to;
    std::array<double, 3> values{};
    kernel(x, values);
    const double left = change(values[0], values[1]);
    const double right = change(values[1], values[2]);
    height = std::max(height, left + right);
    if (std::max(left, right) <= height / 2) return std::nullopt;
    (left > right ? to : from) = x[1];
  }
}

/// A close look at a kernel, which adds cuts where the panels' own points would miss something.
class Survey {
 public:
  /// `t` is the time in the kernel. One of t - s is a staircase, whose steps are the rounding of t.
  Survey(const SampledKernel& kernel, std::span<const double> places, double t)
      : kernel_(kernel),
        rounding_(std::max(least_kernel_rounding, kernel_rounding_by_time * std::abs(t))),
        places_(places),
        values_(places.size()),
        variation_(places.size()) {
    kernel(places, values_);
    for (std::size_t i = 1; i < places.size(); ++i)
      variation_[i] = variation_[i - 1] + change(values_[i - 1], values_[i]);
  }

  void add_cuts(std::vector<double>& cuts) const {
    cut_at_jumps(cuts);
    cut_around_peaks(cuts);
  }

 private:
  static constexpr std::size_t most_cuts = 400;

  /// No estimate of the error notices a jump between a panel's last point and its end.
  void cut_at_jumps(std::vector<double>& cuts) const {
    for (std::size_t i = 2; i + 1 < places_.size() && cuts.size() < most_cuts; ++i) {
      const double rise = variation_[i] - variation_[i - 1];
      const double nearby = variation_[i + 1] - variation_[i - 2];
      if (rise <= 0.8 * nearby + rounding_ * (variation_.back() + std::abs(values_[i]))) continue;
      const std::optional<double> jump = find_jump(kernel_, places_[i - 1], places_[i]);
      const auto is_there = [&](double cut) { return std::abs(cut - *jump) <= same_place * *jump; };
      if (jump && std::ranges::none_of(cuts, is_there)) cuts.push_back(*jump);
    }
  }

  /// Halves each panel until its points see half of the variation that the places do. A peak must
  /// span several of them, since a cut at a breaking point moves them all.
  void cut_around_peaks(std::vector<double>& cuts) const {
    std::vector<std::pair<double, double>> panels{{0, 1}};
    while (!panels.empty() && cuts.size() < most_cuts) {
      const auto [from, to] = panels.back();
      panels.pop_back();
      const auto first = std::ranges::upper_bound(places_, from) - places_.begin();
      const auto end = std::ranges::lower_bound(places_, to) - places_.begin();
      if (end - first < 3) continue;
      std::array<double, 21> points{};
      std::array<double, 21> at_points{};
      for (int k = -10; k <= 10; ++k) points[k + 10] = point_of(from, to, k);
      kernel_(points, at_points);
      double seen = 0;
      double largest = 0;
      for (std::size_t k = 1; k < points.size(); ++k) {
        const double rise = change(at_points[k - 1], at_points[k]);
        seen += rise;
        largest = std::max(largest, rise);
      }
      const double there =
          variation_[end - 1] - variation_[first] - rounding_of_variation * variation_.back();
      const bool has_peak = there > 1.1 * change(values_[first], values_[end - 1]);
      if (there <= 2 * seen && !(has_peak && largest > 0.25 * seen)) continue;
      cuts.push_back((from + to) / 2);
      panels.insert(panels.end(), {{from, cuts.back()}, {cuts.back(), to}});
    }
  }

  const SampledKernel& kernel_;
  double rounding_;  ///< a smaller relative change is no jump
  std::span<const double> places_;
  std::vector<double> values_;
  std::vector<double> variation_;  ///< up to each place
};

TARRY_VECTORISED void add_sample(const Quadrature::Sample& sample, std::span<const double> values,
                                 const Quadrature::Sums& sums) {
  const double weight = sample.weight;
  const double excess = sample.excess;
  double* const fine = sums.fine.data();
  double* const difference = sums.difference.data();
  double* const magnitude = sums.magnitude.data();
#pragma omp simd
  for (std::size_t i = 0; i < values.size(); ++i) {
    fine[i] += weight * values[i];
    difference[i] += excess * values[i];
    magnitude[i] += weight * std::abs(values[i]);
  }
}

/// The largest difference and magnitude. What is not finite stays so, and the caller reports it.
TARRY_VECTORISED std::array<double, 2> largest_in(const Quadrature::Sums& sums) {
  const double* const differences = sums.difference.data();
  const double* const magnitudes = sums.magnitude.data();
  double error = 0;
  double size = 0;
#pragma omp simd reduction(max : error, size)
  for (std::size_t i = 0; i < sums.fine.size(); ++i) {
    const bool is_finite = magnitudes[i] < infinity;
    const double difference = std::abs(differences[i]);
    const double own_error = is_finite ? difference : 0;
    const double own_size = is_finite ? magnitudes[i] : 0;
    error = own_error > error ? own_error : error;
    size = own_size > size ? own_size : size;
  }
  return {error, size};
}

}  // namespace

Quadrature::Summation Quadrature::point_by_point(const Integrand& integrand) {
  return [this, &integrand](std::span<const Sample> samples, const Sums& sums) {
    if (values_.data() == nullptr) values_ = Array(sums.fine.size());
    for (const auto sum : {sums.fine, sums.difference, sums.magnitude}) std::ranges::fill(sum, 0.0);
    for (const Sample& sample : samples) {
      integrand(sample.x, values_);
      add_sample(sample, values_, sums);
    }
  };
}

void Quadrature::survey(const std::function<double(double)>& kernel, double t) {
  const SampledKernel each = [&](std::span<const double> x, std::span<double> values) {
    std::ranges::transform(x, values.begin(), std::cref(kernel));
  };
  Survey(each, close_places(1 << 14, 0.97), t).add_cuts(fixed_cuts_);
}

void Quadrature::survey_guide(KernelGuide kind, Integrand guide) {
  Quadrature alone{Comm(MPI_COMM_SELF)};
  alone.follow({{kind}, 1, std::move(guide)});
  alone.fixed_cuts_ = fixed_cuts_;
  // With nothing to integrate, only the guide splits panels. `survey` has seen the wider features.
  constexpr double widest = 1.0 / 512;
  double nothing = 0;
  const Integrand zero = [](double, std::span<double> value) { value[0] = 0; };
  alone.integrate(alone.point_by_point(zero), 1, {&nothing, 1});
  for (const auto& [from, to] : alone.panels_) {
    if (to - from <= widest) fixed_cuts_.insert(fixed_cuts_.end(), {from, to});
  }
  std::ranges::sort(fixed_cuts_);
  fixed_cuts_.erase(std::ranges::unique(fixed_cuts_).begin(), fixed_cuts_.end());
}

void Quadrature::cut_at(std::span<const double> breaks, double first, double last) {
  const auto [low, high] = std::minmax(first, last);
  for (auto t = std::ranges::upper_bound(breaks, low); t != breaks.end() && *t < high; ++t) {
    cuts_.push_back((*t - first) / (last - first));
  }
}

PanelReview Quadrature::review(double from, double to) {
  const double depth =
      outer_probe_depth + std::max(inner_probe_share * (to - from), outer_probe_depth);
  PanelReview::Samples places{from + outer_probe_depth, from + depth};
  for (int k = -10; k <= 10; ++k) places[PanelReview::probes + 10 + k] = point_of(from, to, k);
  places[places.size() - 2] = to - depth;
  places.back() = to - outer_probe_depth;
  const std::size_t stride = guides_.points * guides_.kinds.size();
  guide_values_.resize(places.size() * stride);
  for (std::size_t k = 0; k < places.size(); ++k)
    guides_.evaluate(places[k], std::span(guide_values_).subspan(k * stride, stride));
  PanelReview review(places);
  for (std::size_t first = 0; first < stride; first += guides_.kinds.size())
    review.look_at(guides_.kinds, &guide_values_[first], stride);

  std::array<double, 3> found{review.hides_something ? 1.0 : 0.0, review.edges[0],
                              -review.edges[1]};
  comm_.max(found);
  review.hides_something = found[0] > 0;
  review.edges = {found[1], -found[2]};
  return review;
}

Quadrature::Panel Quadrature::apply_rule(const Summation& summation, double from, double to) {
  using Gauss = boost::math::quadrature::gauss<double, 10>;
  Panel panel;
  const double half = (to - from) / 2;
  if (!guides_.kinds.empty() && to - from > narrowest_guided) {
    const PanelReview found = review(from, to);
    const auto [left, right] = found.edges;
    const double edge = from + half - left < right - (from + half) ? left : right;
    if (std::isfinite(edge)) panel.edge = edge;
    panel.hides_something = found.hides_something;
    if (panel.hides_something) return panel;
  }
  std::array<Sample, 21> samples;
  for (int k = -10; k <= 10; ++k) {
    const auto index = static_cast<std::size_t>(std::abs(k));
    const double weight = half * Kronrod::weights()[index];
    const double excess = weight - (index % 2 == 1 ? half * Gauss::weights()[index / 2] : 0);
    samples[k + 10] = {point_of(from, to, k), weight, excess};
  }
  const Sums sums{fine_, difference_, magnitude_};
  summation(samples, sums);
  std::array<double, 2> largest = largest_in(sums);
  comm_.max(largest);
  panel.error = largest[0];
  panel.magnitude = largest[1];
  return panel;
}

bool Quadrature::integrate(const Summation& summation, double tolerance, std::span<double> out) {
  if (fine_.data() == nullptr) {
    for (Array* array : {&fine_, &difference_, &magnitude_}) *array = Array(out.size());
  }
  cuts_.insert(cuts_.end(), fixed_cuts_.begin(), fixed_cuts_.end());
  panels_.clear();
  std::ranges::sort(cuts_);
  for (std::size_t i = 1; i < cuts_.size(); ++i) {
    if (cuts_[i] > cuts_[i - 1]) panels_.emplace_back(cuts_[i - 1], cuts_[i]);
  }
  std::size_t most_panels = 2000 + 50 * cuts_.size();
  cuts_.clear();

  std::ranges::fill(out, 0.0);
  double accepted_magnitude = 0;
  double scale = 0;
  bool has_converged = true;
  // Breadth first, so that the scale is known before any panel is refined far.
  for (std::size_t next = 0; next < panels_.size(); ++next) {
    const auto [from, to] = panels_[next];
    const auto [error, magnitude, hides_something, edge] = apply_rule(summation, from, to);
    scale = std::max(scale, accepted_magnitude + magnitude);
    if (hides_something || error > tolerance * scale * std::max(to - from, 1.0 / 16)) {
      const double middle = edge.value_or((from + to) / 2);
      if ((hides_something || edge) && most_panels < most_guided_panels)
        most_panels += panels_for_a_feature;
      if (panels_.size() < most_panels && to - from > same_place * to) {
        panels_.insert(panels_.end(), {{from, middle}, {middle, to}});
        continue;
      }
      has_converged = has_converged && !hides_something && error <= 100 * tolerance * scale;
    }
    accepted_magnitude += magnitude;
    for (int k = -10; k <= 10 && accepted_ != nullptr; ++k) {
      const double weight = Kronrod::weights()[static_cast<std::size_t>(std::abs(k))];
      accepted_->push_back({point_of(from, to, k), (to - from) / 2 * weight});
    }
    for (std::size_t i = 0; i < out.size(); ++i) out[i] += fine_[i];
  }
  return has_converged;
}

std::vector<Quadrature::Point> Quadrature::rule(const Integrand& integrand, std::size_t size,
                                                int panels) {
  for (int i = 1; i < panels; ++i) cuts_.push_back(static_cast<double>(i) / panels);
  std::vector<Point> points;
  Array sum(size);
  accepted_ = &points;
  const bool has_converged = integrate(point_by_point(integrand), tolerance_of_a_rule, sum);
  accepted_ = nullptr;
  if (!has_converged)
    throw SolveError("the kernel of a distributed delay cannot be integrated; it may have a pole");
  return points;
}

}  // namespace tarry
