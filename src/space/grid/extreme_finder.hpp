#pragma once

#include <map>
#include <vector>

#include "space/axis/cell_polynomial.hpp"
#include "space/grid/peaks.hpp"

namespace tarry {

/// Finds the greatest or least value of a field between the points of a grid, and its place.
///
/// Newton's method climbs the grid's polynomials from every peak that may be the highest. Each rank
/// sums the shares of its own points, and all climbs take a step in one reduction.
class ExtremeFinder {
 public:
  /// `sign` is 1 for the greatest and -1 for the least. Unless it `climbs`, it stops at the
  /// parabolas through three points. `grid` must outlive it.
  ExtremeFinder(const Grid& grid, double sign, bool climbs);

  /// Collective. The three below then describe this field.
  void search(const double* field);
  /// Undefined if any entry is.
  [[nodiscard]] double value() const { return sign_ * height_; }
  /// Of equal extremes, the one of least x. Undefined unless the value is finite.
  [[nodiscard]] double place(int axis) const;
  /// The derivative of the value by each local entry, over that entry's share in the mean. In a
  /// uniform field all are 1.
  void fill_influence(double* field);

 private:
  /// A way up from a peak, within one piece along each axis.
  struct Climb {
    const Peak* peak;
    std::array<const CellPolynomial*, 3> pieces;
    Position trial;
    Position place{};  ///< the highest so far
    double height = 0;
    bool has_begun = false;
    bool is_done = false;
  };
  /// A polynomial at one place. Only the lower half of `bends` is filled.
  struct Shape {
    double rise;  ///< above the peak's point
    std::array<double, 3> slopes;
    std::array<std::array<double, 3>, 3> bends;
  };

  const CellPolynomial* piece(int axis, std::int64_t cell);
  void begin_at(const Peak& peak);
  /// Unless this peak has one in those pieces.
  void add_climb(const Peak& peak, const std::array<const CellPolynomial*, 3>& pieces,
                 Position start);
  void climb(const double* field);
  /// Calls `visit(first point, shares along x, share along y, share along z)` for each run along x
  /// of the local points that a climb's pieces have at a place.
  template <class Visit>
  void for_each_run(const Climb& climb, const Position& place, Visit visit);
  /// This rank's part.
  Shape shape_at_trial(const Climb& climb, const double* field);
  void advance(std::size_t number, const Shape& shape);
  void choose();

  const Grid& grid_;
  double sign_;
  bool uses_polynomials_;
  Peaks peaks_;
  std::array<std::map<std::int64_t, CellPolynomial>, 3> pieces_;  ///< by their first points
  std::vector<Climb> climbs_;
  std::vector<Shape> shapes_;
  /// Local points that follow each other along an axis.
  struct Run {
    std::size_t first;
    std::span<const Jet> shares;
  };
  std::array<std::vector<Jet>, 3> shares_;
  std::array<std::vector<Run>, 3> runs_;
  std::vector<double> mean_weights_;
  double height_ = 0;
  const Climb* chosen_ = nullptr;
};

}  // namespace tarry
