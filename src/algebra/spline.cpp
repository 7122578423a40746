#include "algebra/spline.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace tarry {
namespace {

std::vector<double> not_a_knot_curvatures(const std::vector<double>& t,
                                          const std::vector<double>& y) {
  const std::size_t n = t.size();
  const auto width = [&](std::size_t i) { return t[i + 1] - t[i]; };
  const auto bend = [&](std::size_t i) {
    return 6 * ((y[i + 1] - y[i]) / width(i) - (y[i] - y[i - 1]) / width(i - 1));
  };
  if (n < 4) return std::vector(n, n == 3 ? bend(1) / (3 * (t[2] - t[0])) : 0.0);

  // The third derivative does not jump at the second sample, nor at the last but one. That gives
  // the two outer curvatures, and leaves a diagonally dominant system for the others.
  const double first = width(0) / width(1);
  const double last = width(n - 2) / width(n - 3);
  std::vector<double> upper(n);
  std::vector<double> m(n);
  for (std::size_t i = 1; i + 1 < n; ++i) {
    double below = width(i - 1);
    double middle = 2 * (width(i - 1) + width(i));
    double above = width(i);
    if (i == 1) {
      middle += below * (1 + first);
      above -= below * first;
    }
    if (i == n - 2) {
      middle += above * (1 + last);
      below -= above * last;
    }
    const double pivot = middle - below * upper[i - 1];
    upper[i] = above / pivot;
    m[i] = (bend(i) - below * m[i - 1]) / pivot;
  }
  for (std::size_t i = n - 3; i > 0; --i) m[i] -= upper[i] * m[i + 1];
  m[0] = m[1] + first * (m[1] - m[2]);
  m[n - 1] = m[n - 2] + last * (m[n - 2] - m[n - 3]);
  return m;
}

}  // namespace

Spline::Spline(std::vector<double> times, std::vector<double> values, bool is_cubic)
    : times_(std::move(times)), values_(std::move(values)) {
  if (is_cubic) curvatures_ = not_a_knot_curvatures(times_, values_);
}

double Spline::operator()(double t) const {
  const auto i = static_cast<std::size_t>(
      std::upper_bound(times_.begin() + 1, times_.end() - 1, t) - times_.begin() - 1);
  const double width = times_[i + 1] - times_[i];
  const double x = std::clamp((t - times_[i]) / width, 0.0, 1.0);
  if (order_ > 0) {
    if (order_ > 1) return std::numeric_limits<double>::quiet_NaN();
    if (t < times_.front() || t > times_.back()) return 0;
    const double left = is_cubic() ? curvatures_[i] : 0;
    const double right = is_cubic() ? curvatures_[i + 1] : 0;
    return (values_[i + 1] - values_[i]) / width +
           width / 6 * ((3 * x * x - 1) * right - (3 * (1 - x) * (1 - x) - 1) * left);
  }
  const double line = std::lerp(values_[i], values_[i + 1], x);
  if (!is_cubic()) return line;
  return line - width * width / 6 * x * (1 - x) *
                    ((2 - x) * curvatures_[i] + (1 + x) * curvatures_[i + 1]);
}

Spline Spline::derivative() const {
  Spline slope = *this;
  ++slope.order_;
  return slope;
}

}  // namespace tarry
