// A cell that an interface cuts takes the harmonic mean along the line between its two points, so
// nothing gets round a thin barrier, whatever its slant. Any other takes the coefficient on its own
// side of each point, and the arithmetic mean over the layers that run beside that line.

#include <algorithm>
#include <cmath>

#include "space/grid/differences.hpp"

namespace tarry {
namespace {

/// A part of a cell between two interfaces.
struct Stratum {
  double place;
  double weight;
};

/// The interfaces in the cells around some points of an axis, on one line at a time.
class LineSurvey {
 public:
  LineSurvey(const AxisScheme& scheme, int axis, IndexRange points, int knots_in_cell)
      : scheme_(scheme), plan_(scheme.plan()), axis_(axis), blur_(plan_.blur()) {
    const auto add_stretch = [&](std::int64_t first, std::int64_t last) {
      std::vector<double>& knots = stretches_.emplace_back(1, place_of(first) - 2 * blur_);
      for (std::int64_t cell = first; cell < last; ++cell) {
        for (int i = 1; i <= knots_in_cell; ++i)
          knots.push_back(std::lerp(place_of(cell), place_of(cell + 1), 1.0 * i / knots_in_cell));
      }
      knots.push_back(knots.back() + 2 * blur_);
    };
    add_stretch(std::max<std::int64_t>(points.first - 1, 0), std::min(points.end, plan_.cells));
    if (plan_.periodic && points.first == 0 && points.end < plan_.cells)
      add_stretch(plan_.cells - 1, plan_.cells);
  }

  void survey(Interfaces& interfaces, Position through, int parallel_to = -1) {
    Position direction{};
    direction[axis_] = 1;
    through[axis_] = 0;
    crossings_.clear();
    for (const std::vector<double>& knots : stretches_) {
      const std::vector<double> found =
          interfaces.crossings(through, direction, knots, parallel_to);
      crossings_.insert(crossings_.end(), found.begin(), found.end());
    }
    std::ranges::sort(crossings_);
  }

  [[nodiscard]] bool is_plain() const { return crossings_.empty() && !plan_.periodic; }

  /// The cell before a point, for `end` 0, or after it. Beyond a side it is the one inside.
  struct Cell {
    double near;
    double far;
  };
  [[nodiscard]] Cell cell(std::int64_t point, int end) const {
    if (point == 0 && end == 0 && plan_.periodic) point = plan_.cells;
    const bool is_after = point == 0 || (end == 1 && point < plan_.cells);
    return {place_of(point), place_of(is_after ? point + 1 : point - 1)};
  }

  /// Whether the coefficient at a point may differ from that beside it. A formula that jumps is
  /// likely to do so where a ring closes, too.
  [[nodiscard]] bool is_on_interface(std::int64_t point) const {
    const auto next = std::ranges::lower_bound(crossings_, place_of(point) - 2 * blur_);
    return (plan_.periodic && point == 0) ||
           (next != crossings_.end() && *next <= place_of(point) + 2 * blur_);
  }

  /// The ends of the parts of a cell, from `near` to `far`, or none if it is not cut.
  [[nodiscard]] std::vector<double> cuts(Cell cell) const {
    const auto [low, high] = std::minmax(cell.near, cell.far);
    std::vector<double> ends;
    for (auto next = std::ranges::upper_bound(crossings_, low + 2 * blur_);
         next != crossings_.end() && *next < high - 2 * blur_; ++next) {
      if (ends.empty()) ends.push_back(low);
      if (*next - ends.back() > 2 * blur_) ends.push_back(*next);
    }
    if (!ends.empty()) ends.push_back(high);
    if (cell.far < cell.near) std::ranges::reverse(ends);
    return ends;
  }

  /// The place in a part that is nearest to its end `near`, and safely within it.
  [[nodiscard]] double just_inside(double near, double far) const {
    return near + std::copysign(std::min(4 * blur_, std::abs(far - near) / 2), far - near);
  }

  /// The parts of a cell, with their resistances.
  [[nodiscard]] std::vector<Stratum> in_series(Cell cell) const {
    const std::vector<double> ends = cuts(cell);
    std::vector<Stratum> strata;
    for (std::size_t i = 1; i < ends.size(); ++i) {
      const double middle = (ends[i - 1] + ends[i]) / 2;
      strata.push_back({middle, std::abs(ends[i] - ends[i - 1]) / scheme_.area(middle)});
    }
    return strata;
  }

  /// The parts of the width that a point stands for, with their shares of its weight.
  [[nodiscard]] std::vector<Stratum> side_by_side(std::int64_t point) const {
    std::vector<Stratum> strata;
    bool is_whole = !is_on_interface(point);
    for (const int end : {0, 1}) {
      const double before = scheme_.share_before(point);
      const double share = end == 0 ? before : 1 - before;
      if (share == 0) continue;
      const auto [near, far] = cell(point, end);
      const Cell half{near, (near + far) / 2};
      std::vector<double> ends = cuts(half);
      is_whole = is_whole && ends.empty();
      if (ends.empty()) ends = {half.near, half.far};
      const auto measure = [&](double from, double to) {
        return (to - from) * scheme_.area((from + to) / 2);
      };
      for (std::size_t i = 1; i < ends.size(); ++i) {
        strata.push_back({just_inside(ends[i - 1], ends[i]),
                          share * measure(ends[i - 1], ends[i]) / measure(half.near, half.far)});
      }
    }
    return is_whole ? std::vector<Stratum>{{place_of(point), 1}} : strata;
  }

 private:
  [[nodiscard]] double place_of(std::int64_t point) const {
    return point == plan_.cells ? plan_.origin + plan_.length : scheme_.position(point);
  }

  const AxisScheme& scheme_;
  const AxisPlan& plan_;
  int axis_;
  double blur_;
  std::vector<std::vector<double>> stretches_;  ///< of knots
  std::vector<double> crossings_;
};

/// A strand of the bundle that a line of the grid stands for.
struct Strand {
  Position through;
  double weight;
};

/// None if all of the bundle is like the line itself.
std::vector<Strand> strands_of(const Grid& grid, Interfaces& interfaces, int axis,
                               std::size_t start, int knots_in_cell) {
  const Position line = grid.position(start);
  std::vector<Strand> strands{{line, 1}};
  for (int other = 0; other < grid.layout().dimension; ++other) {
    if (other == axis) continue;
    const std::int64_t index = grid.index(start)[other];
    LineSurvey across(grid.scheme(other), other, {index, index + 1}, knots_in_cell);
    across.survey(interfaces, line, axis);
    std::vector<Strand> finer;
    for (const auto [place, weight] : across.side_by_side(index)) {
      for (Strand strand : strands) {
        strand.through[other] = place;
        finer.push_back({strand.through, strand.weight * weight});
      }
    }
    strands = std::move(finer);
  }
  if (strands.size() == 1 && strands[0].through == line) strands.clear();
  return strands;
}

void add_layers_along(const Grid& grid, Interfaces& interfaces, int axis, Layers& layers) {
  // A small grid can afford a close look between its points.
  constexpr std::int64_t knots_in_all = 1 << 16;
  const auto knots_in_cell = static_cast<int>(
      std::clamp<std::int64_t>(knots_in_all / grid.layout().global_points(), 2, 256));
  const IndexRange own = grid.own(axis);
  LineSurvey along(grid.scheme(axis), axis, own, knots_in_cell);
  for (const std::size_t start : grid.face(2 * axis)) {
    const Position line = grid.position(start);
    along.survey(interfaces, line);
    std::vector<Strand> strands = strands_of(grid, interfaces, axis, start, knots_in_cell);
    const bool is_bundle = !strands.empty();
    if (!is_bundle && along.is_plain()) continue;
    if (!is_bundle) strands = {{line, 1}};
    for (std::int64_t index = own.first; index < own.end; ++index) {
      const std::size_t point = start + (index - own.first) * grid.stride(axis);
      const auto add = [&](Position through, double place, double weight) {
        through[axis] = place;
        layers.add_sample(point, through, weight);
      };
      for (const int end : {0, 1}) {
        const LineSurvey::Cell cell = along.cell(index, end);
        const std::vector<Stratum> strata = along.in_series(cell);
        if (strata.empty() && !is_bundle && !along.is_on_interface(index)) continue;
        // The coefficient at a side multiplies the slope there, and belongs to no cell.
        const bool is_side =
            !grid.layout().periodic[axis] && index == (end == 0 ? 0 : grid.layout().cells(axis));
        const bool is_cut = !strata.empty() && !is_side;
        if (is_cut) {
          for (const auto [place, weight] : strata) add(line, place, weight);
        } else {
          for (const auto& [through, weight] : strands)
            add(through, along.just_inside(cell.near, cell.far), weight);
        }
        layers.end_mean((2 * axis + end) * grid.size() + point, is_cut);
      }
    }
  }
}

}  // namespace

Layers Grid::find_layers(Interfaces& interfaces, int axis) const {
  Layers layers;
  for (int each = 0; each < layout_.dimension && size() > 0; ++each) {
    if (axis < 0 || axis == each) add_layers_along(*this, interfaces, each, layers);
  }
  return layers;
}

void Grid::sample(const Layers& layers, const double* field, double* out) const {
  for (const std::size_t point : layers.points) *out++ = field[point];
}

Sided GridDifference::sided(int axis, const double* coefficient) {
  if (layers_ == nullptr) return {coefficient, coefficient};
  const std::size_t size = grid_.size();
  if (sided_.size() == 0) sided_ = Array(2 * size);
  std::copy_n(coefficient, size, sided_.data());
  std::copy_n(coefficient, size, sided_.data() + size);
  const std::size_t first = 2 * size * axis;
  for (std::size_t i = 0; i < layers_->means.size(); ++i) {
    const std::size_t target = layers_->means[i].target;
    if (target >= first && target < first + 2 * size) sided_[target - first] = means_[i];
  }
  return {sided_.data(), sided_.data() + size};
}

}  // namespace tarry
