#pragma once

#include <petscksp.h>

namespace tarry {

struct System;

/// What a KSP takes with an equation's Jacobian, in units of `Stepper::cost`.
struct SolverCosts {
  double set_up = 0;  ///< with the Jacobian's assembly
  double iteration = 0;
};

/// From the sizes and the type of preconditioner, and never from a clock.
SolverCosts solver_costs(const System& system, KSP ksp);

}  // namespace tarry
