#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "phi/matrix/contour_rule.hpp"

namespace tarry::phi {

/// Solves with z - hA for a band A, at all nodes z of a contour side by side. No node lies in the
/// field of values, so no pivoting is needed. The rows may read `width` given values before the
/// first and after the last, the margins, which start at zero.
class BandSolves {
 public:
  /// A real vector times a weight at each node.
  struct Source {
    AtNodes weights;
    const double* values;
  };

  /// If it `is_reversed`, row 0 has the last entry of each real vector.
  BandSolves(std::ptrdiff_t rows, std::ptrdiff_t width, bool is_reversed);

  [[nodiscard]] std::ptrdiff_t rows() const { return rows_; }
  [[nodiscard]] std::ptrdiff_t width() const { return width_; }
  [[nodiscard]] bool is_reversed() const { return is_reversed_; }
  /// The row of an entry of a real vector, and the other way round.
  [[nodiscard]] std::ptrdiff_t turned(std::ptrdiff_t index) const {
    return is_reversed_ ? rows_ - 1 - index : index;
  }
  /// Of A, within the band.
  double& entry(std::ptrdiff_t row, std::ptrdiff_t column) { return matrix_[place(row, column)]; }
  /// A value of the margins, or what `eliminate` has left in a row.
  AtNodes& at(std::ptrdiff_t row) { return solutions_[static_cast<std::size_t>(width_ + row)]; }

  void factorise(double h, const AtNodes& points);
  /// The first half of a solve for the sum of `sources`. It reads the first margin.
  void eliminate(std::span<const Source> sources);
  /// The second half, which reads the other margin. Writes the real part of the solutions' sum.
  void substitute(double* out);
  /// Between the two halves: the last `width` rows of the solution, backwards.
  void find_last(std::span<AtNodes> last);
  /// Apart from any solve: its first `width` rows, and then the last ones backwards.
  void find_ends(std::span<const Source> sources, std::span<AtNodes> ends);

 private:
  template <class V>
  friend struct BandKernels;

  [[nodiscard]] std::size_t place(std::ptrdiff_t row, std::ptrdiff_t column) const {
    return static_cast<std::size_t>(row * 2 * width_ + width_ + column);
  }

  std::ptrdiff_t rows_;
  std::ptrdiff_t width_;
  bool is_reversed_;
  double h_ = 0;
  std::vector<double> matrix_;
  /// With the pivots inverted. For three diagonals there are only those, since A gives the rest.
  std::vector<AtNodes> factors_;
  std::vector<AtNodes> solutions_;
};

}  // namespace tarry::phi
