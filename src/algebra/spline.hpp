#pragma once

#include <vector>

namespace tarry {

/// A curve through samples. Beyond them it stays at the nearest one.
class Spline {
 public:
  /// `times` ascend strictly, and there are two or more. A cubic one is the not-a-knot spline.
  Spline(std::vector<double> times, std::vector<double> values, bool is_cubic);

  double operator()(double t) const;
  /// Its slope, which at a kink is that of the piece after it. Higher derivatives are undefined.
  [[nodiscard]] Spline derivative() const;
  [[nodiscard]] const std::vector<double>& times() const { return times_; }
  [[nodiscard]] bool is_cubic() const { return !curvatures_.empty(); }

 private:
  std::vector<double> times_;
  std::vector<double> values_;
  std::vector<double> curvatures_;  ///< second derivatives at the samples
  int order_ = 0;                   ///< of the derivative that it gives
};

}  // namespace tarry
