#pragma once

#include <vector>

#include "space/grid/neighbours.hpp"

namespace tarry {

/// A point that is no lower than its neighbours, and what parabolas through them say of its peak.
struct Peak {
  Grid::Index index{};
  double value = 0;  ///< at the point
  Position vertex{};
  double height = 0;   ///< at the vertex
  double ceiling = 0;  ///< which the field is not expected to reach around here
};

/// The peaks of a field that may be its highest, the same on all ranks.
class Peaks {
 public:
  /// With a `sign` of -1 all values are negated. `grid` must outlive it.
  Peaks(const Grid& grid, double sign);

  /// Collective. It finds none if the field is not finite.
  void find(const double* field);

  /// The highest first. Of those that are equal but for rounding only the first in the box is
  /// listed.
  [[nodiscard]] const std::vector<Peak>& all() const { return peaks_; }
  /// Over the points; NaN if any value is.
  [[nodiscard]] double greatest() const { return greatest_; }
  [[nodiscard]] bool is_flat() const { return range_ <= noise(); }
  /// The spacing of numbers of the field's size.
  [[nodiscard]] double rounding() const { return rounding_; }
  /// How much rounding a computed field has gathered.
  [[nodiscard]] double noise() const { return 256 * rounding_; }
  /// Peaks count as equally high within this, so that symmetric ones do not take turns.
  [[nodiscard]] double tie() const { return noise() + 1e-9 * range_; }

 private:
  void measure(const double* field);
  /// Whether a local point is at a peak along an axis. A plateau has one, where it begins.
  [[nodiscard]] bool is_top(const double* field, std::size_t point, int axis,
                            std::int64_t index) const;
  void fit_parabola(std::size_t point, int axis, Peak& peak) const;
  void keep_distinct();
  void share();

  const Grid& grid_;
  double sign_;
  std::vector<Neighbours> neighbours_;  ///< by axis
  std::vector<Peak> peaks_;
  double greatest_ = 0;
  double range_ = 0;
  double rounding_ = 0;
};

}  // namespace tarry
