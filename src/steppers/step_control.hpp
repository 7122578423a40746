#pragma once

#include <algorithm>
#include <cmath>
#include <string>

namespace tarry {

/// The larger of two errors, or NaN if either is.
inline double worse(double a, double b) { return std::isnan(b) ? b : std::max(a, b); }

/// Where to sample within a step so that no period that divides the step hides a change: the golden
/// section.
inline constexpr double off_centre = 0.381966;

inline constexpr double usual_safety = 0.85;

/// The factor on the step that should bring an error, proportional to h^power, safely below 1.
inline double growth_for(double error, int power, double safety) {
  constexpr double least_error = 1e-30;  // keeps the factor finite
  return std::isfinite(error) ? safety * std::pow(std::max(error, least_error), -1.0 / power) : 0;
}

/// Keeps neighbouring steps alike, as a polynomial through their nodes needs. One through the few
/// `nodes` since a restart bears more, and the steps there have far to grow.
inline double limited_growth(double wanted, bool accepted, int nodes) {
  return accepted ? std::clamp(wanted, 0.2, nodes <= 3 ? 5.0 : 2.0) : std::clamp(wanted, 0.1, 0.7);
}

/// For `-ts_view`. Even an order that is given is reached only some steps after a restart.
inline std::string describe_order(bool varies, int top) {
  return (varies ? "order varies up to " : "order rises to ") + std::to_string(top);
}

}  // namespace tarry
