#pragma once

#include "model/model.hpp"

namespace tarry::model {

/// Writes the linear decay in each lumped unknown's rate as a term at each point, so that A takes
/// it. A growth stays in g, since in A it would make the rounding between the copies grow.
void expose_lumped_decay(Model& model);

}  // namespace tarry::model
