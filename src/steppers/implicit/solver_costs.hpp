#pragma once

#include <petscksp.h>

namespace tarry {

struct System;

/// A step of the implicit method without its linear algebra, in units of `Stepper::cost`.
inline constexpr double implicit_step_cost = 1.5;
/// How many steps a set-up serves.
inline constexpr double steps_for_a_set_up = 10;

/// What a KSP takes with an equation's Jacobian, in units of `Stepper::cost`.
struct SolverCosts {
  double set_up = 0;  ///< with the Jacobian's assembly
  double iteration = 0;
};

/// From the sizes and the type of preconditioner, and never from a clock.
SolverCosts solver_costs(const System& system, KSP ksp);

/// Of a whole step that needs a KSP, before any has been taken.
double likely_implicit_cost(const System& system);

}  // namespace tarry
