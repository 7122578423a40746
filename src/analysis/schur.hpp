#pragma once

#include <Eigen/Core>
#include <span>

namespace tarry {

/// A matrix as Z T Z*, where Z is unitary and T is triangular. That of a real matrix is real, with
/// a block of two rows in T for each pair of conjugates.
class SchurForm {
 public:
  /// @throws Error if LAPACK fails.
  SchurForm(Eigen::MatrixXcd matrix, bool is_real);

  /// In the order of T. Of a pair, the one above the real axis comes first.
  [[nodiscard]] const Eigen::VectorXcd& eigenvalues() const { return values_; }
  /// In that order, and of length 1.
  [[nodiscard]] Eigen::MatrixXcd eigenvectors() const;
  [[nodiscard]] const Eigen::MatrixXcd& triangle() const { return t_; }
  [[nodiscard]] const Eigen::MatrixXcd& basis() const { return z_; }

  /// Moves the `chosen` eigenvalues to the front, with their conjugates. Returns how many columns
  /// of Z then span their space.
  Eigen::Index bring_forward(std::span<const Eigen::Index> chosen);

 private:
  bool is_real_;
  Eigen::MatrixXcd t_;
  Eigen::MatrixXcd z_;
  Eigen::VectorXcd values_;
};

}  // namespace tarry
