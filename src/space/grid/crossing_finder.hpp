#pragma once

#include "space/grid/neighbours.hpp"

namespace tarry {

/// Finds where a field on a line first passes zero: at a point, or between two of opposite signs.
class CrossingFinder {
 public:
  /// Between the points it takes the grid's polynomial, or else a straight line. `grid` must
  /// outlive it.
  CrossingFinder(const Grid& grid, bool uses_polynomials)
      : grid_(grid), uses_polynomials_(uses_polynomials), neighbours_(grid, 0) {}

  /// Collective. Undefined if there is no such place, or if any entry is undefined.
  double operator()(const double* field);

 private:
  /// Collective. Twice the number of that point, or that of the cell's first point and 1 more.
  std::optional<std::int64_t> first_crossing(const double* field);
  /// Collective.
  std::vector<double> values_at(IndexRange points, const double* field) const;

  const Grid& grid_;
  bool uses_polynomials_;
  Neighbours neighbours_;
};

}  // namespace tarry
