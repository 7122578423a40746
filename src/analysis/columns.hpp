#pragma once

#include <Eigen/Core>

#include "core/comm.hpp"

namespace tarry {

/// A view of the columns of a tall matrix, one after another. With a `width` of 2 an entry is a
/// real and an imaginary part. With 1 it is real, and so must be the weights that it meets.
struct Columns {
  const double* values;
  Eigen::Index rows;
  Eigen::Index count;
  int width;

  /// Writes this matrix times `weights` to `out`, in the same form.
  void combine(const Eigen::MatrixXcd& weights, double* out) const;
  /// The same for a width of 2.
  [[nodiscard]] Eigen::MatrixXcd times(const Eigen::MatrixXcd& weights) const;

  /// Collective, for orthonormal columns whose rows `comm` shares out. Turns `x` into a further
  /// such column, and returns the shares of all in what it was. The last is zero if the others span
  /// it, and `x` is then of no use.
  Eigen::VectorXcd orthonormalise(const Comm& comm, double* x) const;
};

inline double* parts_of(std::complex<double>* values) { return reinterpret_cast<double*>(values); }

inline Columns columns_at(const std::complex<double>* values, Eigen::Index rows,
                          Eigen::Index count) {
  return {reinterpret_cast<const double*>(values), rows, count, 2};
}

inline Columns columns_of(const Eigen::MatrixXcd& matrix) {
  return columns_at(matrix.data(), matrix.rows(), matrix.cols());
}

}  // namespace tarry
