#pragma once

#include <memory>

#include "simulation/discretisation.hpp"
#include "system/system.hpp"

namespace tarry::model {

/// Collective. Whether the history itself solves the discrete equations up to the start, so that
/// the solution joins it with every derivative.
bool joins_smoothly(const std::shared_ptr<Discretisation>& space, const System& equation);

}  // namespace tarry::model
