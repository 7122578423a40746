#include "analysis/roots/shared_basis.hpp"

#include <algorithm>

namespace tarry {
namespace {

/// Orthonormal columns that span those of `rest` to rounding, by Gram-Schmidt with pivoting.
Eigen::MatrixXcd span_of(Eigen::MatrixXcd rest) {
  constexpr double negligible = 1e-14;  // beside vectors of length 1
  const Comm alone(MPI_COMM_SELF);
  Eigen::MatrixXcd span(rest.rows(), rest.rows());
  Eigen::Index rank = 0;
  for (; rank < rest.rows(); ++rank) {
    Eigen::Index pivot = 0;
    if (rest.colwise().squaredNorm().maxCoeff(&pivot) < negligible * negligible) break;
    auto next = span.col(rank);
    next = rest.col(pivot);
    const Columns earlier = columns_at(span.data(), span.rows(), rank);
    if (earlier.orthonormalise(alone, parts_of(next.data()))[rank] == 0.0) break;
    for (Eigen::Index j = 0; j < rest.cols(); ++j) {
      const std::complex<double> share = next.dot(rest.col(j));
      rest.col(j) -= share * next;
    }
  }
  return span.leftCols(rank);
}

}  // namespace

SharedBasis::SharedBasis(Comm comm, std::size_t rows, int width, Eigen::Index likely_size)
    : comm_(std::move(comm)),
      rows_(static_cast<Eigen::Index>(rows)),
      most_(static_cast<Eigen::Index>(comm_.sum(static_cast<double>(rows)))),
      width_(width) {
  values_.reserve(rows * width * std::min(likely_size, most_ + 1));
}

Eigen::VectorXcd SharedBasis::absorb(std::span<const double> state) {
  values_.insert(values_.end(), state.begin(), state.end());
  const Eigen::VectorXcd shares =
      states().orthonormalise(comm_, values_.data() + size_ * state.size());
  if (shares[size_] != 0.0 && size_ < most_) ++size_;
  values_.resize(size_ * state.size());
  return shares.head(size_);
}

void SharedBasis::compress(Eigen::MatrixXcd& coordinates) {
  const Eigen::MatrixXcd span = span_of(coordinates);
  coordinates = columns_of(span.adjoint().eval()).times(coordinates);
  // A few rows at a time, so that it needs no second basis.
  constexpr Eigen::Index rows_at_a_time = 256;
  Eigen::Map<Eigen::MatrixXd> all(values_.data(), rows_ * width_, size_);
  for (Eigen::Index first = 0; first < rows_; first += rows_at_a_time) {
    const Eigen::Index rows = std::min(rows_at_a_time, rows_ - first);
    const Eigen::MatrixXd before = all.middleRows(first * width_, rows * width_);
    Eigen::MatrixXd after(rows * width_, span.cols());
    Columns{before.data(), rows, size_, width_}.combine(span, after.data());
    all.block(first * width_, 0, after.rows(), after.cols()) = after;
  }
  size_ = span.cols();
  values_.resize(size_ * rows_ * width_);
}

}  // namespace tarry
