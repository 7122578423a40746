#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdlib>
#include <functional>
#include <span>
#include <vector>

#include "core/layout.hpp"

namespace tarry {

/// Whether the points of an axis are evenly spaced.
inline bool is_even(const Layout& box, int axis) {
  return box.order == 2 || (box.periodic[axis] && box.breaks[axis].empty());
}

/// By how many points one lies beyond another, along each axis.
using Shift = std::array<std::int64_t, 3>;
using ShiftFunction = std::function<void(std::span<const Shift> shifts, std::span<double> values)>;

/// The shifts between the points of a box, along even axes. Both sets of axes are bits.
struct Lattice {
  Layout box;
  int axes = 0;
  int wrapped = 0;  ///< the periodic ones along which a kernel has the period too

  [[nodiscard]] bool has(int axis) const { return (axes >> axis & 1) != 0; }
  /// The longest shift.
  [[nodiscard]] std::int64_t reach(int axis) const { return has(axis) ? box.points[axis] - 1 : 0; }
  [[nodiscard]] double offset(int axis, std::int64_t shift) const {
    return static_cast<double>(shift) * box.length[axis] / static_cast<double>(box.cells(axis));
  }
  /// The shortest one.
  [[nodiscard]] double distance(int axis, std::int64_t shift) const {
    const std::int64_t direct = std::abs(shift);
    return offset(axis, box.periodic[axis] ? std::min(direct, box.points[axis] - direct) : direct);
  }
  /// All of them. None wraps, so on a periodic axis two stand for each turn.
  [[nodiscard]] std::vector<Shift> shifts() const {
    std::vector<Shift> all;
    for (std::int64_t z = -reach(2); z <= reach(2); ++z) {
      for (std::int64_t y = -reach(1); y <= reach(1); ++y) {
        for (std::int64_t x = -reach(0); x <= reach(0); ++x) all.push_back({x, y, z});
      }
    }
    return all;
  }
};

}  // namespace tarry
