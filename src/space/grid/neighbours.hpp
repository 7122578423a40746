#pragma once

#include <array>
#include <optional>
#include <vector>

#include "space/grid/axis_halo.hpp"

namespace tarry {

/// A field at the points next to this rank's own along one axis, whichever rank holds them.
class Neighbours {
 public:
  /// `grid` must outlive it.
  Neighbours(const Grid& grid, int axis)
      : stride_(grid.stride(axis)), own_(grid.own(axis)), lines_(grid.face(2 * axis)) {
    if (grid.size() == 0) return;
    for (const int high : {0, 1}) {
      planes_[high].resize(lines_.size());
      halos_[high].emplace(grid, axis, [high](IndexRange held) {
        return high == 1 ? IndexRange{held.end, held.end + 1}
                         : IndexRange{held.first - 1, held.first};
      });
    }
  }

  /// Collective. `field` must last until the last `beside`.
  void fetch(const double* field) {
    field_ = field;
    for (const int high : {0, 1}) {
      if (!halos_[high]) continue;
      halos_[high]->fetch(field);
      halos_[high]->gather(0, lines_, lines_.size(), planes_[high].data());
    }
  }

  /// The value before (0) or after (1) a local point, which is number `index` of the axis. Beyond
  /// an end comes the other end, even if the axis is not periodic.
  [[nodiscard]] double beside(std::size_t point, std::int64_t index, int high) const {
    if (own_.holds(index + 2 * high - 1))
      return field_[high == 1 ? point + stride_ : point - stride_];
    return planes_[high][point % stride_ + point / (stride_ * own_.size()) * stride_];
  }

 private:
  std::size_t stride_;
  IndexRange own_;
  std::span<const std::size_t> lines_;  ///< by their first points
  std::array<std::optional<AxisHalo>, 2> halos_;
  std::array<std::vector<double>, 2> planes_;
  const double* field_ = nullptr;
};

}  // namespace tarry
