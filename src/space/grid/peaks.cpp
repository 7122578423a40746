#include "space/grid/peaks.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <tuple>

#include "core/infinity.hpp"
#include "core/messages.hpp"

namespace tarry {
namespace {

/// Each costs up to a pass over the field. More come only from a ridge or from noise, where the
/// heights are nearly the same.
constexpr std::size_t most_peaks = 128;

/// A parabola rises above its highest point by at most an eighth of its second difference, and a
/// wave of three points by a third.
constexpr double most_rise = 0.5;

bool comes_before(const Grid::Index& a, const Grid::Index& b) {
  return std::tie(a[2], a[1], a[0]) < std::tie(b[2], b[1], b[0]);
}

}  // namespace

Peaks::Peaks(const Grid& grid, double sign) : grid_(grid), sign_(sign) {
  neighbours_.reserve(grid.layout().dimension);
  for (int axis = 0; axis < grid.layout().dimension; ++axis) neighbours_.emplace_back(grid, axis);
}

void Peaks::find(const double* field) {
  peaks_.clear();
  measure(field);
  if (!std::isfinite(greatest_)) return;
  for (Neighbours& along : neighbours_) along.fetch(field);
  const int axes = grid_.layout().dimension;
  const std::int64_t end = grid_.own(0).end;
  grid_.for_each_line([&](std::size_t point, Grid::Index index) {
    for (; index[0] < end; ++index[0], ++point) {
      int axis = 0;
      while (axis < axes && is_top(field, point, axis, index[axis])) ++axis;
      if (axis < axes) continue;
      const double value = sign_ * field[point];
      Peak peak{.index = index, .value = value, .height = value, .ceiling = value};
      for (axis = 0; axis < axes; ++axis) fit_parabola(point, axis, peak);
      if (peak.ceiling >= greatest_ - tie()) peaks_.push_back(peak);
    }
  });
  keep_distinct();
  if (grid_.comm().size() > 1) share();
}

void Peaks::measure(const double* field) {
  double highest = -infinity;
  double lowest = infinity;
  double undefined = 0;
#pragma omp simd reduction(max : highest, undefined) reduction(min : lowest)
  for (std::size_t i = 0; i < grid_.size(); ++i) {
    const double value = sign_ * field[i];
    highest = value > highest ? value : highest;
    lowest = value < lowest ? value : lowest;
    undefined = std::isnan(value) ? 1 : undefined;
  }
  std::array found{highest, -lowest, undefined};
  grid_.comm().max(found);
  greatest_ = found[2] > 0 ? std::numeric_limits<double>::quiet_NaN() : found[0];
  range_ = found[0] + found[1];
  rounding_ = std::numeric_limits<double>::epsilon() * std::max(found[0], found[1]);
}

inline bool Peaks::is_top(const double* field, std::size_t point, int axis,
                          std::int64_t index) const {
  const Layout& box = grid_.layout();
  const double value = sign_ * field[point];
  const double before = sign_ * neighbours_[axis].beside(point, index, 0);
  if (index > 0 ? value <= before : box.periodic[axis] && value < before) return false;
  return index == box.cells(axis) || value >= sign_ * neighbours_[axis].beside(point, index, 1);
}

void Peaks::fit_parabola(std::size_t point, int axis, Peak& peak) const {
  const AxisScheme& scheme = grid_.scheme(axis);
  const AxisPlan& plan = scheme.plan();
  const std::int64_t index = peak.index[axis];
  const double x = peak.vertex[axis] = scheme.position(index);
  if (plan.cells < 2) return;
  // At an end the parabola takes the next two points, and holds as far as the first of them.
  const int inwards = plan.periodic ? 0 : index == 0 ? 1 : index == plan.cells ? -1 : 0;
  const std::array<int, 2> steps =
      inwards == 0 ? std::array{-1, 1} : std::array{inwards, 2 * inwards};
  std::array<double, 2> distances{};
  std::array<double, 2> slopes{};
  for (const int i : {0, 1}) {
    const int skipped = steps[i] / 2;
    const double value = neighbours_[axis].beside(point + skipped * grid_.stride(axis),
                                                  index + skipped, steps[i] > 0 ? 1 : 0);
    distances[i] = scheme.position(index + steps[i]) - x;
    slopes[i] = (sign_ * value - peak.value) / distances[i];
  }
  const double bend = 2 * (slopes[1] - slopes[0]) / (distances[1] - distances[0]);
  if (!(bend < 0)) return;
  const double slope = slopes[0] - bend * distances[0] / 2;
  const auto [low, high] = std::minmax({distances[0], inwards == 0 ? distances[1] : 0});
  const double shift = std::clamp(-slope / bend, low, high);
  peak.vertex[axis] += shift;
  peak.height += shift * (slope + bend * shift / 2);
  peak.ceiling -= most_rise * bend * std::max(low * low, high * high);
}

void Peaks::keep_distinct() {
  std::ranges::sort(peaks_, [](const Peak& a, const Peak& b) {
    return a.height != b.height ? a.height > b.height : comes_before(a.index, b.index);
  });
  std::size_t kept = 0;
  for (auto next = peaks_.begin(); next != peaks_.end() && kept < most_peaks;) {
    const Peak leader = *next;
    const auto end = std::find_if(next + 1, peaks_.end(), [&](const Peak& peak) {
      return leader.height - peak.height > noise() || std::abs(leader.value - peak.value) > noise();
    });
    peaks_[kept++] = *std::ranges::min_element(next, end, comes_before, &Peak::index);
    next = end;
  }
  peaks_.resize(kept);
}

void Peaks::share() {
  const Comm& comm = grid_.comm();
  const auto own = static_cast<int>(peaks_.size() * sizeof(Peak));
  std::vector<int> bytes(comm.size());
  MPI_Allgather(&own, 1, MPI_INT, bytes.data(), 1, MPI_INT, comm.get());
  std::vector<int> starts(bytes.size());
  std::exclusive_scan(bytes.begin(), bytes.end(), starts.begin(), 0);
  std::vector<Peak> all(static_cast<std::size_t>(starts.back() + bytes.back()) / sizeof(Peak));
  MPI_Allgatherv(peaks_.data(), own, MPI_BYTE, all.data(), bytes.data(), starts.data(), MPI_BYTE,
                 comm.get());
  peaks_ = std::move(all);
  keep_distinct();
}

}  // namespace tarry
