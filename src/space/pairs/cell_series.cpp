#include "space/pairs/cell_series.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>

#include <boost/math/quadrature/gauss.hpp>

#include "algebra/combine.hpp"
#include "core/infinity.hpp"
#include "space/pairs/magnitudes.hpp"

namespace tarry {

CellSeries::CellSeries(const AxisScheme& scheme, std::size_t terms, std::size_t parts)
    : series_(terms), is_periodic_(scheme.plan().periodic) {
  const AxisPlan& plan = scheme.plan();
  const double end = plan.origin + plan.length;
  for (std::int64_t point = 0; point < plan.cells; ++point) {
    const double next = point + 1 < plan.cells ? scheme.position(point + 1) : end;
    for (std::size_t part = 0; part < parts; ++part) {
      edges_.push_back(std::lerp(scheme.position(point), next,
                                 static_cast<double>(part) / static_cast<double>(parts)));
    }
  }
  edges_.push_back(end);
  std::vector<AxisScheme::Share> shares;
  for (std::size_t cell = 0; cell + 1 < edges_.size(); ++cell) {
    for (std::size_t j = 0; j < terms; ++j) {
      scheme.interpolate(std::lerp(edges_[cell], edges_[cell + 1], series_.point(j)), shares);
      shares_.insert(shares_.end(), shares.begin(), shares.end());
      first_share_.push_back(shares_.size());
    }
  }
}

void CellSeries::sample(std::span<const double> field, std::span<double> samples) const {
  for (std::size_t i = 0; i < samples.size(); ++i) {
    double sum = 0;
    for (std::size_t k = first_share_[i]; k < first_share_[i + 1]; ++k)
      sum += shares_[k].weight * field[static_cast<std::size_t>(shares_[k].point)];
    samples[i] = sum;
  }
}

double CellSeries::expand(std::span<const double> samples, std::span<double> coefficients) const {
  if (first_not_finite(samples) < samples.size()) return infinity;
  const std::size_t terms = series_.size();
  double tail = 0;
  for (std::size_t first = 0; first < samples.size(); first += terms) {
    for (std::size_t m = 0; m < terms; ++m) {
      const std::span<const double> weights = series_.weights(m);
      double sum = 0;
      for (std::size_t j = 0; j < terms; ++j) sum += weights[j] * samples[first + j];
      coefficients[first + m] = sum;
      if (m + 2 >= terms) tail = std::max(tail, std::abs(sum));
    }
  }
  return tail == 0 ? 0 : tail / largest_magnitude(samples);
}

void CellSeries::make_rule(const Path& path, std::span<const double> cuts, Rule& rule) const {
  using Gauss = boost::math::quadrature::gauss<double, 15>;
  constexpr double sliver = 1e-14;
  const double origin = edges_.front();
  const double length = edges_.back() - origin;
  const auto place_at = [&](double s) { return path.middle + path.slope * (s - 0.5); };
  const auto turns_at = [&](double s) {
    return is_periodic_ ? std::floor((place_at(s) - origin) / length) : 0;
  };
  std::vector<double> ends(cuts.begin(), cuts.end());
  const auto first_turn = static_cast<std::int64_t>(std::min(turns_at(0), turns_at(1)));
  const auto last_turn = static_cast<std::int64_t>(std::max(turns_at(0), turns_at(1)));
  for (std::int64_t turn = first_turn; turn <= last_turn && path.slope != 0; ++turn) {
    for (const double edge : edges_) {
      const double s = 0.5 + (edge + static_cast<double>(turn) * length - path.middle) / path.slope;
      if (s > 0 && s < 1) ends.push_back(s);
    }
  }
  std::ranges::sort(ends);
  for (auto* each : {&rule.nodes, &rule.weights, &rule.fractions}) each->clear();
  rule.cells.clear();
  for (std::size_t i = 1; i < ends.size(); ++i) {
    const double half = (ends[i] - ends[i - 1]) / 2;
    const double centre = ends[i - 1] + half;
    if (half <= sliver * ends[i]) continue;
    const double wrap = turns_at(centre) * length;
    const auto after =
        std::upper_bound(edges_.begin() + 1, edges_.end() - 1, place_at(centre) - wrap);
    const double per_width = 1 / (*after - after[-1]);
    for (int k = -7; k <= 7; ++k) {
      const auto index = static_cast<std::size_t>(std::abs(k));
      const double s = centre + std::copysign(half * Gauss::abscissa()[index], k);
      rule.nodes.push_back(s);
      rule.weights.push_back(half * Gauss::weights()[index]);
      rule.cells.push_back(static_cast<std::size_t>(after - edges_.begin()) - 1);
      rule.fractions.push_back((place_at(s) - wrap - after[-1]) * per_width);
    }
  }
}

bool CellSeries::follows(const Path& path, const Rule& rule, std::span<const double> places) const {
  const double length = edges_.back() - edges_.front();
  const double rounding = 1e-12 * (length + std::abs(path.middle) + std::abs(path.slope));
  for (std::size_t i = 0; i < places.size(); ++i) {
    const double gap = std::abs(places[i] - path.middle - path.slope * (rule.nodes[i] - 0.5));
    if (!(gap <= rounding) && !(is_periodic_ && std::abs(std::remainder(gap, length)) <= rounding))
      return false;
  }
  return true;
}

void CellSeries::find_moments(const Rule& rule, std::span<const double> kernel,
                              std::span<double> moments) const {
  std::ranges::fill(moments, 0.0);
  for (std::size_t i = 0; i < kernel.size(); ++i) {
    if (kernel[i] == 0) continue;
    ChebyshevSeries::add_terms(rule.fractions[i], rule.weights[i] * kernel[i],
                               moments.subspan(rule.cells[i] * series_.size(), series_.size()));
  }
}

}  // namespace tarry
