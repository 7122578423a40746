#include <algorithm>

#include "space/grid/grid.hpp"

namespace tarry {
namespace {

/// Colours the points of one axis.
struct Axis {
  Axis(const Grid& grid, int axis, int steps)
      : points(grid.layout().points[axis]),
        radius(std::min(steps * grid.scheme(axis).reach(), points)),
        is_periodic(grid.layout().periodic[axis]),
        period(std::min<std::int64_t>(2 * radius + 1, points)),
        regular(is_periodic ? points / period * period : points) {}

  [[nodiscard]] std::int64_t colours() const { return period + points - regular; }
  [[nodiscard]] std::int64_t colour(std::int64_t index) const {
    return index < regular ? index % period : period + index - regular;
  }
  [[nodiscard]] std::int64_t near(std::int64_t index, std::int64_t wanted) const {
    for (std::int64_t other = index - radius; other <= index + radius; ++other) {
      const std::int64_t point = is_periodic ? (other % points + points) % points : other;
      if (point >= 0 && point < points && colour(point) == wanted) return point;
    }
    return index;
  }

  std::int64_t points;
  std::int64_t radius;
  bool is_periodic;
  std::int64_t period;
  std::int64_t regular;  ///< the points left over before a ring closes get colours of their own
};

class GridColours final : public Colours {
 public:
  GridColours(const Grid& grid, const std::array<int, 3>& radii)
      : grid_(grid), axes_{{{grid, 0, radii[0]}, {grid, 1, radii[1]}, {grid, 2, radii[2]}}} {}

  [[nodiscard]] std::size_t count() const override {
    return static_cast<std::size_t>(axes_[0].colours() * axes_[1].colours() * axes_[2].colours());
  }

  void mark(std::size_t number, double value, double* field, std::size_t stride) const override {
    const Grid::Index colour = by_axis(number);
    const Axis& along = axes_[0];
    grid_.for_each_line([&](std::size_t line, const Grid::Index& index) {
      if (axes_[1].colour(index[1]) != colour[1] || axes_[2].colour(index[2]) != colour[2]) return;
      const std::int64_t end = index[0] + grid_.layout().count[0];
      for (std::int64_t i = index[0]; i < end;) {
        const bool matches = along.colour(i) == colour[0];
        if (matches) field[(line + i - index[0]) * stride] = value;
        i += matches ? along.period : 1;
      }
    });
  }

  [[nodiscard]] std::vector<std::int64_t> near(std::size_t number) const override {
    const Grid::Index colour = by_axis(number);
    const Layout& box = grid_.layout();
    std::array<std::vector<std::int64_t>, 3> nearest;
    for (int axis = 0; axis < 3; ++axis) {
      for (std::int64_t i = 0; i < box.count[axis]; ++i)
        nearest[axis].push_back(axes_[axis].near(box.first[axis] + i, colour[axis]));
    }
    std::vector<std::int64_t> points;
    points.reserve(grid_.size());
    for (const std::int64_t z : nearest[2]) {
      for (const std::int64_t y : nearest[1]) {
        // Within this rank's range of x the numbers run on, whichever rank has the line.
        const std::int64_t start = grid_.global_number({box.first[0], y, z}) - box.first[0];
        for (const std::int64_t x : nearest[0]) {
          const bool runs_on = x >= box.first[0] && x < box.first[0] + box.count[0];
          points.push_back(runs_on ? start + x : grid_.global_number({x, y, z}));
        }
      }
    }
    return points;
  }

 private:
  [[nodiscard]] Grid::Index by_axis(std::size_t number) const {
    Grid::Index colour{};
    auto rest = static_cast<std::int64_t>(number);
    for (int axis = 0; axis < 3; rest /= axes_[axis++].colours())
      colour[axis] = rest % axes_[axis].colours();
    return colour;
  }

  const Grid& grid_;
  std::array<Axis, 3> axes_;
};

}  // namespace

std::unique_ptr<Colours> Grid::colours(int radius, int axis) const {
  std::array<int, 3> radii{};
  for (int each = 0; each < 3; ++each) radii[each] = axis < 0 || axis == each ? radius : 0;
  return std::make_unique<GridColours>(*this, radii);
}

}  // namespace tarry
