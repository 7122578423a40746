#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace tarry {

/// The times at which something is written. The first is the start.
class OutputTimes {
 public:
  OutputTimes(double start, double interval);
  /// `times` ascend. Repeats, and any not after the start, are dropped.
  OutputTimes(double start, const std::vector<double>& times);

  /// The next time, if it lies before `limit`.
  std::optional<double> take_before(double limit);
  /// Drops those before `limit`.
  void skip_to(double limit);

  /// About how many lie from one time to another.
  [[nodiscard]] double count(double from, double to) const;

 private:
  double start_;
  double interval_ = 0;
  std::vector<double> listed_;
  std::size_t taken_ = 0;
  double next_;
};

/// The largest of 1, 2 and 5 times a power of ten that does not exceed `most`.
double round_interval(double most);

}  // namespace tarry
