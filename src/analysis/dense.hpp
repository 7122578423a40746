#pragma once

#include <Eigen/Core>
#include <optional>

namespace tarry {

/// The inverse of `left` times `right`, unless `left` is singular.
std::optional<Eigen::MatrixXcd> solved(const Eigen::MatrixXcd& left, const Eigen::MatrixXcd& right);

/// If `vectors` is given, its columns become the eigenvectors, of length 1.
/// @throws Error if LAPACK fails.
Eigen::VectorXcd eigenvalues(Eigen::MatrixXcd matrix, Eigen::MatrixXcd* vectors = nullptr);

}  // namespace tarry
