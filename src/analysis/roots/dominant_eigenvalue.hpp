#pragma once

#include <functional>

#include "analysis/delay_system.hpp"
#include "analysis/dense.hpp"

namespace tarry {

/// When Arnoldi's method stops: once its estimate changes by less than a share.
struct Effort {
  int least_steps;
  int most_steps;
  double change;
};

/// The one of largest modulus.
Complex largest_eigenvalue(Eigen::MatrixXcd matrix);

/// Collective. A rough value of the eigenvalue of largest modulus, by Arnoldi's method. It is
/// infinite if the map is not finite.
Complex dominant_eigenvalue(const DelaySystem& system, const Effort& effort,
                            const std::function<Mode(const Mode&)>& apply);

}  // namespace tarry
