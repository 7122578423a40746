#pragma once

#include "model/model.hpp"

// A wave is a pair of unknowns: u' = v, and an equation for v that takes differences of u.

namespace tarry::model {

/// Whether an unknown with no differences in its own rate is under a second one along x in another.
bool carries_waves(const Model& model);

/// Where a side fixes the u of a damped wave or a clamped beam, and v has no condition, gives v the
/// rate of that value. Left free it would drift there, and add roots at zero.
void hold_velocities(Model& model);

/// A grid's shortest waves stand still, so they never reach a side that damps, and outlast the true
/// solution. Where a side of a wave reads its velocity, this adds a viscosity for them to the rate
/// of v, which keeps the order of the scheme.
void damp_grid_waves(Model& model);

}  // namespace tarry::model
