#include "space/grid/crossing_finder.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/infinity.hpp"
#include "space/axis/cell_polynomial.hpp"

namespace tarry {
namespace {

/// Newton's method from `x`, kept between two places at which the polynomial has opposite signs.
double zero_of(const CellPolynomial& piece, std::span<const double> values, double negative,
               double positive, double x) {
  constexpr int most_iterations = 60;  // as many as bisection alone would take
  constexpr double close_enough = 1e-12;
  const double width = std::abs(positive - negative);
  std::vector<Jet> shares;
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
    piece.shares_at(x, shares);
    Jet sum;
    for (std::size_t i = 0; i < values.size(); ++i) {
      sum.value += shares[i].value * values[i];
      sum.slope += shares[i].slope * values[i];
    }
    (sum.value < 0 ? negative : positive) = x;
    const double next = x - sum.value / sum.slope;
    if (std::abs(next - x) <= close_enough * width) return next;
    x = (next - negative) * (next - positive) < 0 ? next : (negative + positive) / 2;
  }
  return x;
}

}  // namespace

double CrossingFinder::operator()(const double* field) {
  const std::optional<std::int64_t> crossing = first_crossing(field);
  if (!crossing) return std::numeric_limits<double>::quiet_NaN();
  const AxisScheme& scheme = grid_.scheme(0);
  const std::int64_t cell = *crossing / 2;
  const double from = scheme.position(cell);
  if (*crossing % 2 == 0) return from;

  const double to = scheme.position(cell + 1);
  const IndexRange points = uses_polynomials_ ? scheme.piece(cell) : IndexRange{cell, cell + 2};
  const std::vector<double> values = values_at(points, field);
  const double before = values[cell - points.first];
  const double after = values[(cell + 1 - points.first) % std::ssize(values)];
  const double x = std::lerp(from, to, before / (before - after));
  if (!uses_polynomials_) return x;
  return zero_of(CellPolynomial(scheme, cell), values, before < 0 ? from : to,
                 before < 0 ? to : from, x);
}

std::optional<std::int64_t> CrossingFinder::first_crossing(const double* field) {
  // A crossing this near to the seam of a ring, in cells, is at the origin but for rounding.
  constexpr double seam = 1e-9;
  neighbours_.fetch(field);
  const AxisPlan& plan = grid_.scheme(0).plan();
  double first = infinity;
  double undefined = 0;
  std::int64_t index = grid_.own(0).first;
  for (std::size_t point = 0; point < grid_.size(); ++point, ++index) {
    const double value = field[point];
    if (std::isnan(value)) undefined = 1;
    if (value == 0) first = std::min(first, static_cast<double>(2 * index));
    const double next = neighbours_.beside(point, index, 1);
    if (index == plan.cells || !((value < 0 && next > 0) || (value > 0 && next < 0))) continue;
    const bool is_origin =
        plan.periodic && index + 1 == plan.cells && std::abs(next) <= seam * std::abs(value);
    first = std::min(first, is_origin ? 0 : static_cast<double>(2 * index + 1));
  }
  std::array found{-first, undefined};
  grid_.comm().max(found);
  if (std::isinf(found[0]) || found[1] > 0) return std::nullopt;
  return static_cast<std::int64_t>(-found[0]);
}

std::vector<double> CrossingFinder::values_at(IndexRange points, const double* field) const {
  std::vector<double> values(points.size());
  const IndexRange own = grid_.own(0);
  for (std::int64_t point = points.first; point < points.end; ++point) {
    const std::int64_t index = wrapped_point(grid_.scheme(0).plan(), point);
    if (own.holds(index)) values[point - points.first] = field[index - own.first];
  }
  grid_.comm().sum(values);
  return values;
}

}  // namespace tarry
