#pragma once

#include <petscpc.h>

namespace tarry {

/// Collective. Makes `pc` an exact solver in which each rank factorises only its own rows, if
/// `pattern` is large and its rows read few entries beyond either end of a rank's. Returns whether
/// it has. The line may be a ring.
bool share_line_factors(PC pc, Mat pattern);

/// Whether it is that solver.
bool has_line_factors(PC pc);

}  // namespace tarry
