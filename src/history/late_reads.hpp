#pragma once

#include <cstddef>
#include <functional>
#include <vector>

namespace tarry {

/// What is read of a system's past, and so what its history must keep beyond the last few steps.
struct LateReads {
  struct Component {
    double field_reach = 0;    ///< how far back all its points are read
    double summary_reach = 0;  ///< how far back its mean or its `points` are
    bool has_mean = false;
    std::vector<std::size_t> points{};  ///< this rank's, ascending
  };

  /// Empty if all are read as far back as the longest delay.
  std::vector<Component> components;
  /// The share of each local point in a mean.
  std::function<std::vector<double>()> mean_weights;
  /// Whether old steps may give way to fewer, within the tolerance. That holds for the values, and
  /// not for their slopes.
  bool may_thin = true;
};

}  // namespace tarry
