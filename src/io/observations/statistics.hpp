#pragma once

#include <cmath>
#include <optional>
#include <span>
#include <vector>

#include <tarry/results.hpp>

#include "core/infinity.hpp"
#include "io/observations/period.hpp"

namespace tarry {

class Archive;

/// The statistics of one observation, in bounded memory. The extremes and the integral are running
/// totals. The period comes from an outline of the curve, in which arcs are joined where that loses
/// little, and the oldest are dropped if there are still too many.
class Series {
 public:
  /// The arcs that each of so many series may keep.
  static std::size_t capacity_among(std::size_t count);

  explicit Series(std::size_t capacity = capacity_among(1)) : capacity_(capacity) {}

  /// Notes a value that the curve takes somewhere.
  void see(double value) {
    min_ = value < min_ ? value : min_;
    max_ = value > max_ ? value : max_;
    if (!std::isfinite(value)) is_finite_ = false;
  }
  /// Extends the curve to a later time, with its `mean` since the last.
  void add(double t, double value, double mean) {
    see(value);
    if (outline_.empty()) {
      start_ = t;
    } else {
      integral_ += (t - outline_.back().t) * mean;
    }
    outline_.push_back({t, value, mean});
    if (outline_.size() >= capacity_) thin_out();
  }
  /// The same along a straight line.
  void add(double t, double value);
  /// Extends the curve by one that begins no earlier than this ends, with a straight line between.
  void append(const Series& later);
  /// The part from `t` on, as far as the outline shows it.
  [[nodiscard]] Series since(double t) const;

  [[nodiscard]] bool empty() const { return outline_.empty(); }
  [[nodiscard]] double start() const { return start_; }
  [[nodiscard]] double min() const { return min_; }
  [[nodiscard]] double max() const { return max_; }
  [[nodiscard]] bool is_finite() const { return is_finite_; }
  /// All NaN, with no period, if the series is empty or any value is not finite.
  [[nodiscard]] Statistics statistics(const Ripples& ripples = {}) const;

  /// Writes or reads a known number of them.
  static void transfer(const Archive& archive, std::span<Series> all);

 private:
  [[nodiscard]] std::span<const Arc> later_half() const;
  void thin_out();

  std::size_t capacity_;
  double start_ = infinity;
  double min_ = infinity;
  double max_ = -infinity;
  double integral_ = 0;
  bool is_finite_ = true;
  std::vector<Arc> outline_;
};

}  // namespace tarry
