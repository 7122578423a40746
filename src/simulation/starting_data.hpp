#pragma once

#include <memory>
#include <span>

#include "simulation/discretisation.hpp"
#include "system/system.hpp"

namespace tarry::model {

/// Gives `equation`, which has its delays, the model's history and initial state. `readers` are
/// all the formulas that a run evaluates.
/// @throws InputError if the history cannot serve the delays.
void add_starting_data(System& equation, const std::shared_ptr<Discretisation>& space,
                       std::span<const Formula> readers);

}  // namespace tarry::model
