#pragma once

#include <memory>
#include <string>
#include <vector>

#include "simulation/discretisation.hpp"

namespace tarry::model {

/// Central differences ring above this cell Péclet number.
inline constexpr double ringing_peclet = 2;
/// Upwinding that follows the Péclet number sets in gradually, and is whole at this one.
inline constexpr double whole_upwind_peclet = 3;

/// Collective. Fills `Model::transports`, and rewrites the rates with those that are upwinded. The
/// choice rests on no state and no time, so a restart makes it again.
void upwind_transports(const std::shared_ptr<Discretisation>& space);

/// Whether, after that, a term has no diffusion or a Péclet number that is known to ask for
/// upwinding. On a grid of high order, which has none, that is with the same cells at order 2.
bool wants_upwinding(const Model& model);

/// One if a term is upwinded only because other values in a study need that, and else none.
std::vector<std::string> warnings_of_shared_upwinding(const Model& model);

/// For `check`: "central; cell Péclet number 0.4".
std::string describe_choice(const Model& model, const Transport& transport);

}  // namespace tarry::model
