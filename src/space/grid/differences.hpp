#pragma once

#include <memory>

#include "core/array.hpp"
#include "space/grid/grid.hpp"

namespace tarry {

/// Along any axes, by their schemes.
std::unique_ptr<Difference> make_line_difference(const Grid& grid, Derivative kind, int axis);

/// The same for order 2 with no symmetry, where it can read the fields in place.
std::unique_ptr<Difference> make_central_difference(const Grid& grid, Derivative kind, int axis);

/// What those two have in common: their axes, and what they are told of the sides.
class GridDifference : public Difference {
 public:
  [[nodiscard]] bool uses(int side) const override {
    return side / 2 >= first_axis_ && side / 2 < end_axis_;
  }
  [[nodiscard]] double* give_slopes(int side) override {
    slopes_[side].resize(grid_.boundary(side).size());
    return slopes_[side].data();
  }
  void shut(int side) override { is_shut_[side] = true; }

 protected:
  GridDifference(const Grid& grid, Derivative kind, int axis)
      : grid_(grid),
        kind_(kind),
        first_axis_(axis < 0 ? 0 : axis),
        end_axis_(axis < 0 ? grid.layout().dimension : axis + 1) {}

  /// The coefficient of a flux along an axis. It lasts until the next call.
  Sided sided(int axis, const double* coefficient);

  const Grid& grid_;
  Derivative kind_;
  int first_axis_;
  int end_axis_;
  std::array<std::vector<double>, 6> slopes_;
  std::array<bool, 6> is_shut_{};

 private:
  Array sided_;
};

}  // namespace tarry
