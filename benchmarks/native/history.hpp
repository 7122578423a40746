// The past of a solution, for integrators that know nothing of delays.
#pragma once

#include <algorithm>
#include <cmath>
#include <deque>
#include <utility>
#include <vector>

namespace benchmark {

/// Cubic Hermite interpolation between the steps of the last delay interval.
template <class Equation>
class History {
 public:
  struct Knot {
    double t = 0;
    std::vector<double> value, slope;
  };

  explicit History(const Equation& equation)
      : equation_(equation), delayed_(equation.initial.size()) {}

  /// Stores `u`, and returns the room for its slope, which the caller must fill.
  double* record(double t, const double* u) {
    Knot knot;
    if (knots_.size() > 2 && knots_[1].t <= t - equation_.delay) {
      knot = std::move(knots_.front());
      knots_.pop_front();
    }
    knot.t = t;
    knot.value.assign(u, u + delayed_.size());
    knot.slope.resize(delayed_.size());
    return knots_.emplace_back(std::move(knot)).slope.data();
  }

  /// u(t - delay). An implicit step asks many times for the same t.
  const double* delayed(double t) {
    if (t != delayed_for_) {
      delayed_for_ = t;
      const double past = t - equation_.delay;
      if (past > 1e-14 * equation_.delay) {
        interpolate(past);
      } else {
        equation_.before_start(past, delayed_.data());
      }
    }
    return delayed_.data();
  }

 private:
  void interpolate(double t) {
    const auto after =
        std::upper_bound(knots_.begin() + 1, knots_.end() - 1, t,
                         [](double time, const Knot& knot) { return time < knot.t; });
    const Knot &a = after[-1], &b = *after;
    const double h = b.t - a.t, s = (t - a.t) / h;
    const double rise = s * s * (3 - 2 * s);
    const double first = h * s * (1 - s) * (1 - s), last = h * s * s * (s - 1);
    for (std::size_t i = 0; i < delayed_.size(); ++i) {
      delayed_[i] =
          a.value[i] + rise * (b.value[i] - a.value[i]) + first * a.slope[i] + last * b.slope[i];
    }
  }

  const Equation& equation_;
  std::deque<Knot> knots_;
  std::vector<double> delayed_;
  double delayed_for_ = NAN;
};

}  // namespace benchmark
