#pragma once

#include <span>
#include <vector>

#include "analysis/dispersion.hpp"
#include "simulation/simulation.hpp"

namespace tarry::model {

/// The linearised equations, with their coefficients frozen at one point.
struct FrozenPoint {
  std::vector<LocalTerm> terms;
  Position spacing;  ///< of a grid, or of a mesh there
};

/// Collective, and the same on all ranks. A few inner points that span the range of the
/// coefficients at a steady `state`. What a short wave hardly feels is left out: the sides, the
/// slopes of coefficients, values of the whole domain, and integrals over a second point.
/// There are no points for a neutral equation.
std::vector<FrozenPoint> freeze_coefficients(const Simulation& simulation,
                                             std::span<const double> state);

}  // namespace tarry::model
