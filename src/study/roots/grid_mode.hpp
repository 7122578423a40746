#pragma once

#include "analysis/roots/equilibrium.hpp"
#include "simulation/simulation.hpp"

namespace tarry::study {

/// Collective. Adds a warning to `found` if the mode of its leading root has waves too short for
/// the grid or the mesh, so that the root may be theirs alone.
void warn_of_grid_mode(const model::Simulation& simulation, Equilibrium& found);

}  // namespace tarry::study
