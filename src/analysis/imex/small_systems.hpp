#pragma once

#include <Eigen/Core>
#include <optional>
#include <span>
#include <vector>

namespace tarry {

// For y' = -A y + sum of B_k y(t - τ_k), given as A and then each B.

/// An eigenvector that all the matrices share.
struct SharedMode {
  double decay;  ///< its eigenvalue of A
  double gain;   ///< the sum of the moduli of its eigenvalues of the B
};

/// Nothing unless they share all eigenvectors, and the eigenvalues of A are real and positive.
std::optional<std::vector<SharedMode>> shared_modes(std::span<const Eigen::MatrixXcd> matrices);

/// The first step at which IMEX BDF is unstable for some delay, with one B, from a scan of the unit
/// circle. It is infinite if there is none, and zero if the equation itself is unstable for some.
/// Nothing if the implicit part alone may be unstable.
std::optional<double> exact_limit(int order, const Eigen::MatrixXcd& a, const Eigen::MatrixXcd& b);

}  // namespace tarry
