#include "space/grid/extreme_finder.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "algebra/simd.hpp"

namespace tarry {
namespace {

using Triple = std::array<double, 3>;

/// Solves `matrix * step = slopes` for a symmetric matrix of which the lower half is given. Pivots
/// are raised to `least`, so the step always leads up. Returns whether none had to be.
bool solve_upwards(std::array<Triple, 3> matrix, Triple slopes, double least, int size,
                   Triple& step) {
  bool is_newton = true;
  for (int i = 0; i < size; ++i) {
    is_newton = is_newton && matrix[i][i] >= least;
    matrix[i][i] = std::max(matrix[i][i], least);
    for (int j = i + 1; j < size; ++j) {
      const double factor = matrix[j][i] / matrix[i][i];
      slopes[j] -= factor * slopes[i];
      for (int k = i + 1; k <= j; ++k) matrix[j][k] -= factor * matrix[k][i];
    }
  }
  for (int i = size - 1; i >= 0; --i) {
    for (int j = i + 1; j < size; ++j) slopes[i] -= matrix[j][i] * step[j];
    step[i] = slopes[i] / matrix[i][i];
  }
  return is_newton;
}

/// Rises above a base lose nothing to rounding where a small pattern lies on a large mean.
TARRY_VECTORISED
Jet rise_along(const double* values, std::span<const Jet> shares, double sign, double base) {
  double value = 0;
  double slope = 0;
  double bend = 0;
#pragma omp simd reduction(+ : value, slope, bend)
  for (std::size_t i = 0; i < shares.size(); ++i) {
    const double rise = sign * values[i] - base;
    value += shares[i].value * rise;
    slope += shares[i].slope * rise;
    bend += shares[i].bend * rise;
  }
  return {value, slope, bend};
}

/// The width of a cell beside a point.
double cell_width(const AxisScheme& scheme, std::int64_t point) {
  const std::int64_t cell = std::min(point, scheme.plan().cells - 1);
  return scheme.position(cell + 1) - scheme.position(cell);
}

/// On a periodic axis, the same place from the origin on. One that falls short of the far end by
/// no more than its own error is the origin.
double within_period(const AxisPlan& plan, double x) {
  constexpr double seam = 1e-9;
  if (!plan.periodic) return x;
  const double turns = std::floor((x - plan.origin) / plan.length + seam);
  return std::max(x - turns * plan.length, plan.origin);
}

}  // namespace

ExtremeFinder::ExtremeFinder(const Grid& grid, double sign, bool climbs)
    : grid_(grid), sign_(sign), uses_polynomials_(climbs), peaks_(grid, sign) {}

void ExtremeFinder::search(const double* field) {
  // A peak that travels along a fine grid would leave a piece in every cell.
  constexpr std::size_t most_pieces = 1024;
  for (auto& along : pieces_) {
    if (along.size() > most_pieces) along.clear();
  }
  peaks_.find(field);
  height_ = peaks_.greatest();
  climbs_.clear();
  for (const Peak& peak : peaks_.all()) {
    if (uses_polynomials_ && std::isfinite(peak.ceiling) && !peaks_.is_flat()) {
      begin_at(peak);
      continue;
    }
    const double height = std::isfinite(peak.height) ? peak.height : peak.value;
    climbs_.push_back({&peak, {}, {}, peak.vertex, height, true, true});
    height_ = std::max(height_, uses_polynomials_ ? peak.value : height);
  }
  climb(field);
  choose();
}

const CellPolynomial* ExtremeFinder::piece(int axis, std::int64_t cell) {
  const AxisScheme& scheme = grid_.scheme(axis);
  const AxisPlan& plan = scheme.plan();
  if (!plan.periodic && (cell < 0 || cell >= plan.cells)) return nullptr;
  if (is_trigonometric(scheme)) cell = 0;
  return &pieces_[axis].try_emplace(scheme.piece(cell).first, scheme, cell).first->second;
}

/// Where pieces meet at the peak's point, each gets a climb.
void ExtremeFinder::begin_at(const Peak& peak) {
  const int axes = grid_.layout().dimension;
  for (int corner = 0; corner < 1 << axes; ++corner) {
    std::array<const CellPolynomial*, 3> pieces{};
    for (int axis = 0; axis < axes; ++axis)
      pieces[axis] = piece(axis, peak.index[axis] - (corner >> axis) % 2);
    add_climb(peak, pieces, peak.vertex);
  }
}

void ExtremeFinder::add_climb(const Peak& peak, const std::array<const CellPolynomial*, 3>& pieces,
                              Position start) {
  for (int axis = 0; axis < grid_.layout().dimension; ++axis) {
    if (pieces[axis] == nullptr) return;
    start[axis] = std::clamp(start[axis], pieces[axis]->end(0), pieces[axis]->end(1));
  }
  const auto is_same = [&](const Climb& climb) {
    return climb.peak == &peak && climb.pieces == pieces;
  };
  if (std::ranges::none_of(climbs_, is_same)) climbs_.push_back({&peak, pieces, start});
}

void ExtremeFinder::climb(const double* field) {
  // Newton's method takes about four, and a walk along a ridge one for each cell.
  constexpr int most_rounds = 60;
  std::vector<std::size_t> active;
  for (int round = 0; round < most_rounds; ++round) {
    active.clear();
    shapes_.clear();
    for (std::size_t i = 0; i < climbs_.size(); ++i) {
      if (climbs_[i].is_done) continue;
      active.push_back(i);
      shapes_.push_back(shape_at_trial(climbs_[i], field));
    }
    if (active.empty()) return;
    grid_.comm().sum({&shapes_[0].rise, shapes_.size() * (sizeof(Shape) / sizeof(double))});
    for (std::size_t i = 0; i < active.size(); ++i)
      height_ = std::max(height_, climbs_[active[i]].peak->value + shapes_[i].rise);
    for (std::size_t i = 0; i < active.size(); ++i) advance(active[i], shapes_[i]);
  }
}

template <class Visit>
void ExtremeFinder::for_each_run(const Climb& climb, const Position& place, Visit visit) {
  for (int axis = 0; axis < 3; ++axis) {
    runs_[axis].clear();
    if (climb.pieces[axis] == nullptr) {
      shares_[axis] = {Jet{1}};
      runs_[axis].push_back({0, shares_[axis]});
      continue;
    }
    climb.pieces[axis]->shares_at(place[axis], shares_[axis]);
    const IndexRange own = grid_.own(axis);
    std::int64_t first =
        wrapped_point(grid_.scheme(axis).plan(), climb.pieces[axis]->points().first);
    // On a periodic axis a piece may go round.
    for (; first + std::ssize(shares_[axis]) > own.first; first -= grid_.layout().points[axis]) {
      const IndexRange common{std::max(first, own.first),
                              std::min(first + std::ssize(shares_[axis]), own.end)};
      if (common.first >= common.end) continue;
      runs_[axis].push_back(
          {static_cast<std::size_t>(common.first - own.first),
           std::span(shares_[axis]).subspan(common.first - first, common.size())});
    }
  }
  const auto along = [&](int axis, auto inner) {
    const std::size_t stride = grid_.stride(axis);
    for (const Run& run : runs_[axis]) {
      for (std::size_t i = 0; i < run.shares.size(); ++i)
        inner((run.first + i) * stride, run.shares[i]);
    }
  };
  along(2, [&](std::size_t plane, const Jet& z) {
    along(1, [&](std::size_t line, const Jet& y) {
      for (const Run& run : runs_[0]) visit(plane + line + run.first, run.shares, y, z);
    });
  });
}

ExtremeFinder::Shape ExtremeFinder::shape_at_trial(const Climb& climb, const double* field) {
  Shape sum{};
  for_each_run(climb, climb.trial, [&](std::size_t first, auto shares, const Jet& y, const Jet& z) {
    const Jet x = rise_along(field + first, shares, sign_, climb.peak->value);
    sum.rise += x.value * y.value * z.value;
    sum.slopes[0] += x.slope * y.value * z.value;
    sum.slopes[1] += x.value * y.slope * z.value;
    sum.slopes[2] += x.value * y.value * z.slope;
    sum.bends[0][0] += x.bend * y.value * z.value;
    sum.bends[1][0] += x.slope * y.slope * z.value;
    sum.bends[1][1] += x.value * y.bend * z.value;
    sum.bends[2][0] += x.slope * y.value * z.slope;
    sum.bends[2][1] += x.value * y.slope * z.slope;
    sum.bends[2][2] += x.value * y.value * z.bend;
  });
  return sum;
}

void ExtremeFinder::advance(std::size_t number, const Shape& shape) {
  Climb& climb = climbs_[number];
  const int axes = grid_.layout().dimension;
  const double height = climb.peak->value + shape.rise;
  if (climb.has_begun && height < climb.height - peaks_.noise()) {
    for (int a = 0; a < axes; ++a) climb.trial[a] = (climb.trial[a] + climb.place[a]) / 2;
    return;
  }
  climb.has_begun = true;
  climb.height = height;
  climb.place = climb.trial;

  // Lengths are counted in cells. An axis is blocked where the way up leaves the piece.
  const auto leaves = [&](int a, double direction) {
    return climb.place[a] == climb.pieces[a]->end(direction > 0 ? 1 : 0);
  };
  Triple widths{};
  Triple slopes{};
  std::array<Triple, 3> matrix{};
  double steepest = peaks_.noise();
  for (int a = 0; a < axes; ++a) {
    if (!leaves(a, shape.slopes[a])) widths[a] = cell_width(grid_.scheme(a), climb.peak->index[a]);
    slopes[a] = shape.slopes[a] * widths[a];
    steepest = std::max(steepest, std::abs(slopes[a]));
    for (int b = 0; b <= a; ++b) matrix[a][b] = -shape.bends[a][b] * widths[a] * widths[b];
    if (widths[a] == 0) matrix[a][a] = std::numeric_limits<double>::max();
  }
  Triple step{};
  const bool is_newton = solve_upwards(matrix, slopes, steepest, axes, step);
  double gain = 0;
  double longest = 1;
  for (int a = 0; a < axes; ++a) {
    if (leaves(a, step[a])) step[a] = 0;
    gain += slopes[a] * step[a] / 2;
    longest = std::max(longest, std::abs(step[a]));
  }
  for (int a = 0; a < axes; ++a) {
    climb.trial[a] = std::clamp(climb.place[a] + step[a] / longest * widths[a],
                                climb.pieces[a]->end(0), climb.pieces[a]->end(1));
  }

  // Near a summit the gain that Newton's method predicts is right to much less than this factor.
  constexpr double safety = 4;
  const bool is_free = std::count(widths.begin(), widths.begin() + axes, 0.0) == 0;
  const double hope = is_newton && is_free ? height + safety * gain : climb.peak->ceiling;
  climb.is_done = std::max(hope, height) < height_ - peaks_.tie();
  if (climb.is_done || (gain > peaks_.rounding() && climb.trial != climb.place)) return;
  climb.is_done = true;
  climb.place = climb.trial;
  const Climb ended = climb;
  for (int a = 0; a < axes; ++a) {
    if (widths[a] != 0) continue;
    auto pieces = ended.pieces;
    const IndexRange cells = pieces[a]->cells();
    const double slope = shape.slopes[a];
    if (std::abs(slope) * cell_width(grid_.scheme(a), ended.peak->index[a]) <= peaks_.noise())
      continue;
    pieces[a] = piece(a, slope > 0 ? cells.end : cells.first - 1);
    add_climb(*ended.peak, pieces, ended.place);
  }
}

/// The climbs from one peak end near each other, and only the highest of them takes part in a tie.
void ExtremeFinder::choose() {
  chosen_ = nullptr;
  const auto x_of = [&](const Climb& climb) {
    return within_period(grid_.scheme(0).plan(), climb.place[0]);
  };
  std::vector<const Climb*> highest(peaks_.all().size());
  double top = -std::numeric_limits<double>::max();
  for (const Climb& climb : climbs_) {
    const Climb*& best = highest[climb.peak - peaks_.all().data()];
    if (!climb.has_begun || (best != nullptr && best->height >= climb.height)) continue;
    best = &climb;
    top = std::max(top, climb.height);
  }
  for (const Climb* climb : highest) {
    if (climb == nullptr || climb->height < top - peaks_.tie()) continue;
    if (chosen_ == nullptr || x_of(*climb) < x_of(*chosen_)) chosen_ = climb;
  }
}

double ExtremeFinder::place(int axis) const {
  if (chosen_ == nullptr) return std::numeric_limits<double>::quiet_NaN();
  const AxisPlan& plan = grid_.scheme(axis).plan();
  return peaks_.is_flat() && std::isfinite(peaks_.noise())
             ? plan.origin
             : within_period(plan, chosen_->place[axis]);
}

void ExtremeFinder::fill_influence(double* field) {
  const bool is_at_a_place = chosen_ != nullptr && chosen_->pieces[0] != nullptr;
  std::fill_n(field, grid_.size(), is_at_a_place ? 0 : 1);
  if (!is_at_a_place) return;
  if (mean_weights_.empty()) mean_weights_ = grid_.mean_weights();
  for_each_run(*chosen_, chosen_->place,
               [&](std::size_t point, auto shares, const Jet& y, const Jet& z) {
                 for (const Jet& x : shares) {
                   field[point] += x.value * y.value * z.value / mean_weights_[point];
                   ++point;
                 }
               });
}

}  // namespace tarry
