#include <algorithm>
#include <deque>
#include <optional>

#include "space/axis/tail_filter.hpp"
#include "space/grid/axis_halo.hpp"
#include "space/grid/differences.hpp"

namespace tarry {
namespace {

/// The lines of a field along one axis, which it takes a tile at a time.
class Tiles {
 public:
  /// `wanted_by` is as for an `AxisHalo`.
  Tiles(const Grid& grid, int axis, const std::function<IndexRange(IndexRange)>& wanted_by)
      : halo_(grid, axis, wanted_by),
        starts_(grid.face(2 * axis)),
        lanes_(starts_.size() < fewest_lines_for_tiles ? 1 : LineOperator::tile_lanes),
        tile_(halo_.stretch().size() * lanes_) {}

  [[nodiscard]] std::size_t lanes() const { return lanes_; }
  [[nodiscard]] std::size_t lines() const { return starts_.size(); }
  /// In a field, of the lines of the tile that begins with this one.
  [[nodiscard]] std::span<const std::size_t> starts(std::size_t line) const {
    return starts_.subspan(line, std::min(lanes_, lines() - line));
  }
  void fetch(const double* field) { halo_.fetch(field); }
  const double* gather(std::size_t line) {
    halo_.gather(line, starts(line), lanes_, tile_.data());
    return tile_.data();
  }
  /// Of the last tile.
  [[nodiscard]] double at(std::int64_t point, std::size_t lane) const {
    return tile_[static_cast<std::size_t>(point - halo_.stretch().first) * lanes_ + lane];
  }

  [[nodiscard]] double outward_slope(const AxisScheme::Closure& closure, std::int64_t end_point,
                                     std::size_t lane) const {
    double sum = 0;
    for (std::int64_t i = 1; i < std::ssize(closure.outward); ++i)
      sum +=
          closure.outward[i] * (at(end_point == 0 ? i : end_point - i, lane) - at(end_point, lane));
    return sum;
  }

 private:
  static constexpr std::size_t fewest_lines_for_tiles = 4;

  AxisHalo halo_;
  std::span<const std::size_t> starts_;
  std::size_t lanes_;
  Array tile_;
};

class LineDifference final : public GridDifference {
 public:
  LineDifference(const Grid& grid, Derivative kind, int axis) : GridDifference(grid, kind, axis) {}

  void apply(const double* operand, const double* coefficient, double* out) override {
    if (grid_.size() == 0) return;
    for (int axis = first_axis_; axis < end_axis_; ++axis) {
      if (std::ssize(axes_) == axis - first_axis_)
        axes_.emplace_back(grid_, kind_, axis, layers_ != nullptr);
      apply_along(axis, axes_[axis - first_axis_], operand, sided(axis, coefficient), out);
    }
  }

 private:
  struct Along {
    Along(const Grid& grid, Derivative kind, int axis, bool is_layered)
        : scheme(grid.scheme(axis)),
          rows(kind == Derivative::filter ? make_tail_filter(scheme, grid.own(axis))
                                          : scheme.line_operator(kind, grid.own(axis))),
          closures{scheme.closure(0), scheme.closure(1)},
          operand(grid, axis, [&](IndexRange own) { return scheme.columns(kind, own); }),
          results(grid.own(axis).size() * operand.lanes()) {
      const auto columns = [&](IndexRange own) { return scheme.columns(kind, own); };
      if (kind == Derivative::flux) coefficient.emplace(grid, axis, columns);
      if (is_layered) coefficient_after.emplace(grid, axis, columns);
    }

    const AxisScheme& scheme;
    std::unique_ptr<LineOperator> rows;
    std::array<AxisScheme::Closure, 2> closures;
    Tiles operand;
    std::optional<Tiles> coefficient;
    std::optional<Tiles> coefficient_after;  ///< where it differs from that before
    Array results;
  };

  void apply_along(int axis, Along& along, const double* operand, Sided coefficient, double* out) {
    along.operand.fetch(operand);
    if (along.coefficient) along.coefficient->fetch(coefficient.before);
    if (along.coefficient_after) along.coefficient_after->fetch(coefficient.after);
    const std::size_t lanes = along.operand.lanes();
    const std::size_t stride = grid_.stride(axis);
    const std::size_t rows = grid_.own(axis).size();
    for (std::size_t line = 0; line < along.operand.lines(); line += lanes) {
      const double* before = along.coefficient ? along.coefficient->gather(line) : nullptr;
      const double* after =
          along.coefficient_after ? along.coefficient_after->gather(line) : before;
      along.rows->apply(along.operand.gather(line), {before, after}, lanes, along.results.data());
      for (const int side : {2 * axis, 2 * axis + 1}) {
        if (kind_ != Derivative::filter && !grid_.boundary(side).empty()) close(side, along, line);
      }
      const auto starts = along.operand.starts(line);
      for (std::size_t row = 0; row < rows; ++row) {
        for (std::size_t l = 0; l < starts.size(); ++l) {
          double& sum = out[starts[l] + row * stride];
          sum = along.results[row * lanes + l] + (axis == first_axis_ ? 0 : sum);
        }
      }
    }
  }

  /// Adds what crosses a side, for the tile that begins with `line`.
  void close(int side, Along& along, std::size_t line) const {
    const int end = side % 2;
    const AxisScheme::Closure& closure = along.closures[end];
    const std::int64_t point = end * along.scheme.plan().cells;
    const double normal = end == 0 ? -1 : 1;
    const std::optional<Tiles>& beyond =
        end == 1 && along.coefficient_after ? along.coefficient_after : along.coefficient;
    double* results = along.results.data() + end * (along.results.size() - along.operand.lanes());
    for (std::size_t l = 0; l < along.operand.starts(line).size(); ++l) {
      const auto slope = [&] {
        return slopes_[side].empty() ? along.operand.outward_slope(closure, point, l)
                                     : slopes_[side][line + l];
      };
      if (kind_ != Derivative::first) {
        if (is_shut_[side] || closure.inflow == 0) return;
        results[l] += closure.inflow * (beyond ? beyond->at(point, l) : 1) * slope();
      } else if (is_shut_[side]) {
        results[l] -= closure.inflow * normal * along.operand.at(point, l);
      } else if (closure.takes_slope) {
        results[l] = normal * slope();
      }
    }
  }

  std::deque<Along> axes_;
};

/// It writes only the points of its side.
class GridOutwardSlope final : public GridDifference {
 public:
  GridOutwardSlope(const Grid& grid, int side)
      : GridDifference(grid, Derivative::outward, side / 2),
        side_(side),
        point_(side % 2 * grid.layout().cells(side / 2)),
        closure_(grid.scheme(side / 2).closure(side % 2)) {}

  void apply(const double* operand, const double* /*coefficient*/, double* out) override {
    if (grid_.size() == 0) return;
    if (!tiles_) {
      const std::int64_t count = std::ssize(closure_.outward);
      const std::int64_t first = point_ == 0 ? 0 : point_ + 1 - count;
      tiles_.emplace(grid_, side_ / 2, [&](IndexRange own) {
        return own.holds(point_) ? IndexRange{first, first + count} : IndexRange{};
      });
    }
    tiles_->fetch(operand);
    const auto points = grid_.boundary(side_);
    for (std::size_t line = 0; line < points.size(); line += tiles_->lanes()) {
      tiles_->gather(line);
      for (std::size_t l = 0; l < tiles_->starts(line).size(); ++l)
        out[points[line + l]] = tiles_->outward_slope(closure_, point_, l);
    }
  }

 private:
  int side_;
  std::int64_t point_;
  AxisScheme::Closure closure_;
  std::optional<Tiles> tiles_;
};

}  // namespace

std::unique_ptr<Difference> make_line_difference(const Grid& grid, Derivative kind, int axis) {
  if (kind == Derivative::outward) return std::make_unique<GridOutwardSlope>(grid, axis);
  return std::make_unique<LineDifference>(grid, kind, axis);
}

}  // namespace tarry
