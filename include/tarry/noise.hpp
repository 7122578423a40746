#pragma once

#include <array>
#include <limits>
#include <vector>

namespace tarry {

/// How the noise of a `Problem` varies from point to point. A problem with no DM has one component,
/// and each entry is a point. The struct may gain members.
struct NoiseInSpace {
  /// Points are independent, and an increment has the variance dt / volume.
  static constexpr double white = 0;
  /// All points have the same increment, of variance dt.
  static constexpr double shared = std::numeric_limits<double>::infinity();

  /// One for all components, or one for each. Between those two extremes, increments a distance r
  /// apart have the covariance dt exp(-r² / (2 length²)).
  std::vector<double> lengths{white};
  /// For white noise, the volume that each local point stands for. Empty means ones.
  std::vector<double> volumes{};
  /// For a correlation length, where each local point is.
  std::vector<std::array<double, 3>> positions{};
  /// Of the axes that are periodic, and zero for the others.
  std::array<double, 3> periods{};
};

}  // namespace tarry
