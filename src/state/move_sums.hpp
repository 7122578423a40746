#pragma once

#include <cstddef>
#include <span>

#include "state/state_layout.hpp"

namespace tarry {

/// Sums of squares that tell how each unknown moves in a step. An unknown's sums lie together.
struct MoveSums {
  enum Index : std::size_t { before, after, change, count };

  /// Adds this rank's part for each unknown, in its own of `units`, or else as they are.
  static void add(const StateLayout& layout, std::span<const double> from,
                  std::span<const double> to, std::span<const double> units,
                  std::span<double> sums);
};

}  // namespace tarry
