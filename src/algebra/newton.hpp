#pragma once

#include <petscsnes.h>

#include <string>

#include "algebra/solver_choice.hpp"

namespace tarry {

/// Collective. Sets up `snes`, whose options have been read, for the steps of an implicit method.
/// Options may make it matrix-free too. The rest is as for `SolverChoice::choose`.
void prepare_newton(SNES snes, SolverChoice& choice, Mat matrix, Mat jacobian, double shift,
                    bool is_matrix_free);

/// Before PETSc 3.24 the line search caps each change at 1e8, whatever the units. This lifts that.
void allow_any_change(SNES snes);

/// For a Jacobian callback. A matrix-free `outer` learns of the new point in this way.
void refresh_operator(Mat outer, Mat inner);

/// Whether a linear solve has failed its check. The state is then NaN, through no fault of its own.
bool has_failed_check(SNES snes);

/// Why `snes` has failed, and what may help.
std::string newton_failure(SNES snes);

}  // namespace tarry
