#include <algorithm>

#include "algebra/simd.hpp"
#include "core/array.hpp"
#include "core/log.hpp"
#include "core/messages.hpp"
#include "space/grid/differences.hpp"

namespace tarry {
namespace {

/// A run of values with the runs before and after it along the axis.
struct Rows {
  const double* before;
  const double* here;
  const double* after;
};

/// A coefficient in the cells before and after a run, as seen from the run and from beyond them.
struct CellEnds {
  const double* far_before;
  const double* before;
  const double* after;
  const double* far_after;
};

enum class Formula : std::uint8_t { first, second, flux, flux_at_low_side, flux_at_high_side };

/// Adds to `out`, or overwrites it.
TARRY_VECTORISED
void add_difference(Formula formula, double scale, Rows e, CellEnds a, bool overwrites, double* out,
                    std::size_t count) {
  const auto add = [=](auto value) {
    // NOLINTNEXTLINE(bugprone-branch-clone): the check does not look inside the pragmas
    if (overwrites) {
#pragma omp simd
      for (std::size_t i = 0; i < count; ++i) out[i] = scale * value(i);
    } else {
#pragma omp simd
      for (std::size_t i = 0; i < count; ++i) out[i] += scale * value(i);
    }
  };
  // Twice the flux through the face between a point and its neighbour, times the spacing.
  const auto from_before = [=](std::size_t i) {
    return (a.far_before[i] + a.before[i]) * (e.before[i] - e.here[i]);
  };
  const auto from_after = [=](std::size_t i) {
    return (a.far_after[i] + a.after[i]) * (e.after[i] - e.here[i]);
  };
  switch (formula) {
    case Formula::first:
      return add([=](std::size_t i) { return e.after[i] - e.before[i]; });
    case Formula::second:
      return add(
          [=](std::size_t i) { return (e.after[i] - e.here[i]) + (e.before[i] - e.here[i]); });
    case Formula::flux:
      return add([=](std::size_t i) { return 0.5 * (from_after(i) + from_before(i)); });
    // A point on a side balances half a cell, so that what flows in is all that the total gains.
    case Formula::flux_at_low_side:
      return add(
          [=](std::size_t i) { return from_after(i) + a.before[i] * (e.before[i] - e.after[i]); });
    case Formula::flux_at_high_side:
      return add(
          [=](std::size_t i) { return from_before(i) + a.after[i] * (e.after[i] - e.before[i]); });
  }
}

/// Reads fields in place. Only the layer of values beyond each face is buffered: a neighbour sends
/// it, or at the boundary it mirrors the points inside.
class CentralDifference final : public GridDifference {
 public:
  CentralDifference(const Grid& grid, Derivative kind, int axis);

  void apply(const double* operand, const double* coefficient, double* out) override;

 private:
  void exchange(int axis, Sided values, std::array<Array, 6>& beyond);
  void mirror(int side, const double* operand);

  std::array<Array, 6> beyond_;
  std::array<Array, 6> coefficient_beyond_;
  Array outgoing_;
};

CentralDifference::CentralDifference(const Grid& grid, Derivative kind, int axis)
    : GridDifference(grid, kind, axis) {
  std::size_t largest = 0;
  for (int side = 2 * first_axis_; side < 2 * end_axis_; ++side) {
    const std::size_t size = grid.face(side).size();
    beyond_[side] = Array(size);
    coefficient_beyond_[side] = Array(kind == Derivative::flux ? size : 0);
    largest = std::max(largest, size);
  }
  outgoing_ = Array(largest);
}

void CentralDifference::exchange(int axis, Sided values, std::array<Array, 6>& beyond) {
  for (const int side : {2 * axis, 2 * axis + 1}) {
    const int opposite = 4 * axis + 1 - side;
    const auto face = grid_.face(side);
    const double* field = side % 2 == 0 ? values.before : values.after;
    const auto pack = [&](double* to) {
      std::ranges::transform(face, to, [=](std::size_t point) { return field[point]; });
    };
    const int to = grid_.neighbour(side);
    const int from = grid_.neighbour(opposite);
    if (to == grid_.comm().rank()) {
      pack(beyond[opposite].data());
    } else if (to != MPI_PROC_NULL || from != MPI_PROC_NULL) {
      pack(outgoing_.data());
      send_and_receive(grid_.comm(), {outgoing_.data(), face.size()}, to, beyond[opposite].data(),
                       from, side);
    }
  }
}

/// With these values the formula for the points inside gives what the scheme's closure does.
void CentralDifference::mirror(int side, const double* operand) {
  const int axis = side / 2;
  const std::ptrdiff_t in =
      (side % 2 == 0 ? 1 : -1) * static_cast<std::ptrdiff_t>(grid_.stride(axis));
  const auto points = grid_.boundary(side);
  const auto fill = [&](auto value) {
    for (std::size_t i = 0; i < points.size(); ++i)
      beyond_[side][i] = value(operand + points[i], i);
  };
  const double across = 2 * grid_.layout().spacing[axis];
  if (is_shut_[side] && kind_ == Derivative::first) {
    fill([=](const double* e, std::size_t) { return -e[in] - 2 * e[0]; });
  } else if (is_shut_[side]) {
    fill([=](const double* e, std::size_t) { return e[in]; });
  } else if (!slopes_[side].empty()) {
    fill([&](const double* e, std::size_t i) { return e[in] + across * slopes_[side][i]; });
  } else if (grid_.layout().points[axis] < 3) {
    fill([=](const double* e, std::size_t) { return e[0] + (e[0] - e[in]); });
  } else {
    fill([=](const double* e, std::size_t) { return 3 * (e[0] - e[in]) + e[2 * in]; });
  }
}

void CentralDifference::apply(const double* operand, const double* coefficient, double* out) {
  if (grid_.size() == 0) return;
  const bool is_flux = kind_ == Derivative::flux;
  for (int axis = first_axis_; axis < end_axis_; ++axis) {
    const Sided a = sided(axis, is_flux ? coefficient : operand);
    exchange(axis, {operand, operand}, beyond_);
    if (is_flux) exchange(axis, a, coefficient_beyond_);

    const int low = 2 * axis;
    const int high = low + 1;
    for (const int side : {low, high}) mirror(side, operand);
    const double spacing = grid_.layout().spacing[axis];
    const double scale = kind_ == Derivative::first ? 0.5 / spacing : 1 / (spacing * spacing);
    const auto inside = static_cast<Formula>(kind_);
    const std::size_t flops = is_flux ? 9 : kind_ == Derivative::first ? 2 : 4;
    log_flops((flops + (axis == first_axis_ ? 0 : 1)) * grid_.size());
    const auto at = [&](int side, Formula at_side) {
      return is_flux && grid_.neighbour(side) == MPI_PROC_NULL ? at_side : inside;
    };
    // A slab is all points that share their indices on the higher axes; a row, also on this one.
    const std::size_t row = grid_.stride(axis);
    const std::size_t slab = row * static_cast<std::size_t>(grid_.layout().count[axis]);
    // The first axis runs through all slabs at once, and then their ends are put right.
    const bool is_first = axis == first_axis_;
    if (is_first && slab > 2 * row) {
      add_difference(inside, scale, {operand, operand + row, operand + 2 * row},
                     {a.after, a.before + row, a.after + row, a.before + 2 * row}, true, out + row,
                     grid_.size() - 2 * row);
    }
    for (std::size_t start = 0, face = 0; start < grid_.size(); start += slab, face += row) {
      const auto add = [&](Formula formula, std::size_t offset, std::size_t count) {
        const auto rows = [&](const double* field, const std::array<Array, 6>& beyond) {
          const double* here = field + start + offset;
          return Rows{offset == 0 ? beyond[low].data() + face : here - row, here,
                      offset + row == slab ? beyond[high].data() + face : here + row};
        };
        CellEnds ends{};
        if (is_flux) {
          const Rows before = rows(a.before, coefficient_beyond_);
          const Rows after = rows(a.after, coefficient_beyond_);
          ends = {after.before, before.here, after.here, before.after};
        }
        add_difference(formula, scale, rows(operand, beyond_), ends, is_first, out + start + offset,
                       count);
      };
      add(at(low, Formula::flux_at_low_side), 0, row);
      if (!is_first && slab > 2 * row) add(inside, row, slab - 2 * row);
      if (slab > row) add(at(high, Formula::flux_at_high_side), slab - row, row);
    }
  }
}

}  // namespace

std::unique_ptr<Difference> make_central_difference(const Grid& grid, Derivative kind, int axis) {
  return std::make_unique<CentralDifference>(grid, kind, axis);
}

}  // namespace tarry
