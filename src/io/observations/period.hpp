#pragma once

#include <optional>
#include <span>

#include "io/observations/arc.hpp"

namespace tarry {

/// An explicit method at its limit of stability leaves ripples on a steady state. They are small
/// and last only a few steps, and have no period worth the name.
struct Ripples {
  double height = 0;  ///< as a share of the curve's size
  double period = 0;
};

/// The least time after which a curve repeats itself, if it does so over at least three cycles.
/// Upward crossings of a level propose a period, and it stands if the curve shifted by it matches
/// to 2%. Times must ascend, and values must be finite.
std::optional<double> find_period(std::span<const Arc> curve, const Ripples& ripples = {});

}  // namespace tarry
