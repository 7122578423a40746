#pragma once

#include <memory>

#include "simulation/discretisation.hpp"
#include "system/system.hpp"

namespace tarry::model {

/// Gives `equation` the time derivative of its initial history, and tells it whether any formula
/// reads a past slope. Histories from earlier runs must have been loaded.
void add_slope_data(System& equation, const std::shared_ptr<Discretisation>& space);

}  // namespace tarry::model
