#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace tarry {

/// The order of a grid whose error falls faster than any power of its spacing.
inline constexpr int spectral_order = 1000;

/// All that decides how one axis is discretised.
struct AxisPlan {
  std::int64_t cells = 1;
  bool periodic = true;
  double origin = 0;
  double length = 1;
  int order = 2;
  int radial_power = 0;
  /// Where elements must end, as ascending fractions of the length. A periodic axis has elements
  /// only with some, and then 0 is the first.
  std::vector<double> breaks{};

  /// Places this near to each other are the same, but for the rounding of the formulas that give
  /// them.
  [[nodiscard]] double blur() const;

  bool operator==(const AxisPlan&) const = default;
};

/// A vertex-centred box of points and this rank's share of it, in plain numbers.
///
/// A state stores the unknowns of a point together, then runs along x, y and z, as a DMDA does.
/// An axis beyond `dimension` has one point, so dimension 0 is a single point: no domain.
/// The ranks' shares tile the box, and a surplus rank has an empty one.
struct Layout {
  int dimension = 0;
  std::array<std::int64_t, 3> points{1, 1, 1};  ///< cells + 1, or cells on a periodic axis
  std::array<bool, 3> periodic{};
  std::array<double, 3> origin{};
  std::array<double, 3> spacing{1, 1, 1};  ///< the mean one, where the points are uneven
  std::array<double, 3> length{1, 1, 1};   ///< spacing * cells, without the rounding
  std::array<std::int64_t, 3> first{};     ///< where this rank's share begins
  std::array<std::int64_t, 3> count{};     ///< its extent; all zero on a surplus rank
  int order = 2;
  int radial_power = 0;  ///< of x in volumes: 1 in a cylinder and 2 in a sphere
  std::array<std::vector<double>, 3> breaks{};  ///< as in `AxisPlan`

  [[nodiscard]] std::int64_t cells(int axis) const {
    return points[axis] - (periodic[axis] ? 0 : 1);
  }
  [[nodiscard]] AxisPlan plan(int axis) const {
    if (axis >= dimension) return {};
    return {cells(axis),  periodic[axis], origin[axis],
            length[axis], order,          axis == 0 ? radial_power : 0,
            breaks[axis]};
  }
  /// Whether that end of an axis is the centre of a symmetry, and so no side.
  [[nodiscard]] bool is_centre(int side) const {
    return side == 0 && radial_power > 0 && origin[0] == 0;
  }
  [[nodiscard]] std::int64_t global_points() const { return points[0] * points[1] * points[2]; }
  [[nodiscard]] std::size_t local_points() const {
    return static_cast<std::size_t>(count[0] * count[1] * count[2]);
  }
  /// For each local point its number in the whole box, where x runs fastest.
  [[nodiscard]] std::vector<std::int64_t> point_numbers() const;
  /// The box in words. Checkpoints store them, so they must not change.
  [[nodiscard]] std::string name() const;
};

}  // namespace tarry
