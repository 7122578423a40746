#include "space/roughness.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <map>
#include <numbers>
#include <numeric>

#include "algebra/simd.hpp"
#include "space/grid/axis_halo.hpp"

namespace tarry {
namespace {

/// Rows that take the values of some neighbouring points to the coefficients in a tail.
struct TailRows {
  std::vector<std::vector<double>> top;
  std::vector<std::vector<double>> half;
};

/// How many of the last `count` terms form a tail. Two see both the even and the odd part.
std::size_t tail_length(std::size_t count) { return std::clamp<std::size_t>(count / 8, 2, 16); }

/// The difference of an even `order`, which for the shortest wave is half its height.
TailRows difference_rows(int order) {
  std::vector<double> row{std::ldexp(1.0, -order - 1)};
  for (int k = 1; k <= order; ++k) row.push_back(-row.back() * (order - k + 1) / k);
  return {{row}, {}};
}

TailRows fourier_rows(std::size_t points) {
  TailRows rows;
  const auto n = static_cast<double>(points);
  const auto add = [&](std::vector<std::vector<double>>& to, std::size_t highest) {
    // A first derivative is blind to the shortest wave, so drift leaves that empty, and it does not
    // count.
    const std::size_t length = tail_length(points / 2) + (2 * highest == points ? 1 : 0);
    for (std::size_t k = highest; k > 0 && k + length > highest; --k) {
      for (const double phase : {0.0, std::numbers::pi / 2}) {
        std::vector<double>& row = to.emplace_back(points);
        for (std::size_t i = 0; i < points; ++i) {
          const double angle = 2 * std::numbers::pi * static_cast<double>(k * i % points) / n;
          row[i] = (2 * k == points ? 1 : 2) * std::cos(angle - phase) / n;
        }
      }
    }
  };
  add(rows.top, points / 2);
  add(rows.half, points / 4);
  return rows;
}

/// By the polynomials that are orthogonal on an element's points, which are all but Legendre's.
/// Stieltjes's recurrence gives them, and each is scaled to a largest value of 1.
TailRows polynomial_rows(const AxisScheme& scheme, IndexRange piece) {
  const std::size_t n = piece.size();
  const double from = scheme.position(piece.first);
  const double width = scheme.position(piece.end - 1) - from;
  std::vector<double> x(n);
  for (std::size_t i = 0; i < n; ++i)
    x[i] = (scheme.position(piece.first + static_cast<std::int64_t>(i)) - from) / width;
  std::vector<double> before(n);
  std::vector<double> now(n, 1);
  TailRows rows;
  for (std::size_t degree = 0; degree < n; ++degree) {
    std::vector<double> row(n);
    for (std::size_t i = 0; i < n; ++i)
      row[i] = now[i] * (x[std::min(i + 1, n - 1)] - x[i - std::min<std::size_t>(i, 1)]);
    const double norm = std::sqrt(std::inner_product(row.begin(), row.end(), now.begin(), 0.0));
    double height = 0;
    double centre = 0;
    double coupling = 0;
    for (std::size_t i = 0; i < n; ++i) {
      now[i] /= norm;
      row[i] /= norm;
      height = std::max(height, std::abs(now[i]));
      centre += row[i] * x[i] * now[i];
      coupling += row[i] * x[i] * before[i];
    }
    for (std::size_t i = 0; i < n; ++i) {
      before[i] = std::exchange(now[i], (x[i] - centre) * now[i] - coupling * before[i]);
      row[i] *= height;
    }
    // A straight line is never an error.
    if (degree < 2) continue;
    if (degree + tail_length(n) >= n) rows.top.push_back(row);
    if (degree <= n / 2 && degree + tail_length(n) > n / 2) rows.half.push_back(row);
  }
  if (scheme.plan().order != spectral_order) rows.half.clear();
  return rows;
}

/// The largest result of `row` at `count` places that follow each other in `values`.
TARRY_VECTORISED
double largest_result(const std::vector<double>& row, const double* values, std::size_t lanes,
                      std::size_t count) {
  constexpr std::size_t chunk = 64;
  double largest = 0;
  for (std::size_t done = 0; done < count; done += chunk) {
    const std::size_t size = std::min(chunk, count - done);
    double sums[chunk] = {};
    for (std::size_t k = 0; k < row.size(); ++k) {
#pragma omp simd
      for (std::size_t i = 0; i < size; ++i) sums[i] += row[k] * values[k * lanes + done + i];
    }
#pragma omp simd reduction(max : largest)
    for (std::size_t i = 0; i < size; ++i) largest = std::max(largest, std::abs(sums[i]));
  }
  return largest;
}

class AxisRoughness {
 public:
  AxisRoughness(const Grid& grid, int axis)
      : scheme_(grid.scheme(axis)),
        starts_(grid.face(2 * axis)),
        axis_(axis),
        halo_(grid, axis, [&](IndexRange own) { return stretch_for(own); }) {
    const IndexRange read = halo_.stretch();
    if (slides()) {
      shapes_[0] = difference_rows(scheme_.plan().order);
      const auto reach = static_cast<std::size_t>(scheme_.plan().order);
      if (read.size() > reach) windows_.push_back({0, read.size() - reach, &shapes_[0]});
    } else if (is_even_ring()) {
      windows_.push_back({0, 1, &(shapes_[0] = fourier_rows(read.size()))});
    } else {
      for (std::int64_t point = read.first; point < read.end - 1;) {
        const IndexRange piece = scheme_.piece(point);
        // The element at a centre of symmetry has points of its own.
        const auto [shape, is_new] = shapes_.try_emplace(point == 0 ? 0 : piece.size());
        if (is_new) shape->second = polynomial_rows(scheme_, piece);
        windows_.push_back({static_cast<std::size_t>(point - read.first), 1, &shape->second});
        point = piece.end - 1;
      }
    }
  }

  void measure(const double* field, Roughness& found) {
    halo_.fetch(field);
    const std::size_t most_lanes = std::min(starts_.size(), LineOperator::tile_lanes);
    std::vector<double> tile(halo_.stretch().size() * most_lanes);
    for (std::size_t line = 0; line < starts_.size(); line += most_lanes) {
      const std::size_t lanes = std::min(most_lanes, starts_.size() - line);
      halo_.gather(line, starts_.subspan(line, lanes), lanes, tile.data());
      for (const Window& window : windows_) {
        const auto see = [&](const std::vector<double>& row, double& largest) {
          largest = std::max(largest, largest_result(row, &tile[window.first * lanes], lanes,
                                                     window.places * lanes));
        };
        for (const auto& row : window.rows->top) see(row, found.tail[axis_]);
        for (const auto& row : window.rows->half) see(row, found.half_tail[axis_]);
      }
    }
  }

 private:
  /// Rows that apply at some places of the stretch, one after another.
  struct Window {
    std::size_t first;
    std::size_t places;
    const TailRows* rows;
  };

  [[nodiscard]] bool is_even_ring() const {
    return scheme_.plan().periodic && scheme_.plan().breaks.empty();
  }
  /// Whether one difference serves at every point.
  [[nodiscard]] bool slides() const {
    const AxisPlan& plan = scheme_.plan();
    return plan.order == 2 || (is_even_ring() && plan.order != spectral_order);
  }

  [[nodiscard]] IndexRange stretch_for(IndexRange own) const {
    const AxisPlan& plan = scheme_.plan();
    if (!is_even_ring())
      return {scheme_.piece(std::max<std::int64_t>(own.first - 1, 0)).first,
              scheme_.piece(std::min(own.end, plan.cells) - 1).end};
    if (!slides()) return {0, plan.cells};
    return {own.first - plan.order / 2, own.end + plan.order / 2};
  }

  const AxisScheme& scheme_;
  std::span<const std::size_t> starts_;
  int axis_;
  AxisHalo halo_;
  std::map<std::size_t, TailRows> shapes_;
  std::vector<Window> windows_;
};

class GridRoughness final : public RoughnessMeter {
 public:
  explicit GridRoughness(const Grid& grid) {
    for (int axis = 0; grid.size() > 0 && axis < grid.layout().dimension; ++axis)
      axes_.emplace_back(grid, axis);
  }

  Roughness measure(const double* field) override {
    Roughness found;
    for (AxisRoughness& axis : axes_) axis.measure(field, found);
    return found;
  }

 private:
  std::deque<AxisRoughness> axes_;
};

}  // namespace

std::unique_ptr<RoughnessMeter> Grid::roughness_meter() const {
  return std::make_unique<GridRoughness>(*this);
}

Position Grid::spacing_at(const Position& place) const {
  Position spacing{};
  for (int axis = 0; axis < layout_.dimension; ++axis) {
    std::int64_t low = 0;
    for (std::int64_t high = layout_.cells(axis); high - low > 1;) {
      const std::int64_t middle = std::midpoint(low, high);
      (scheme(axis).position(middle) <= place[axis] ? low : high) = middle;
    }
    spacing[axis] = scheme(axis).position(low + 1) - scheme(axis).position(low);
  }
  return spacing;
}

}  // namespace tarry
