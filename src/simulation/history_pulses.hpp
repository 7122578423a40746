#pragma once

#include <memory>
#include <vector>

#include "history/breaks.hpp"
#include "simulation/discretisation.hpp"

namespace tarry::model {

/// Collective. Breaks in and around each pulse of the history that is too narrow for samples to
/// show, as far back as `reach`. Every kind of delay then meets it.
std::vector<Break> find_history_pulses(const std::shared_ptr<Discretisation>& space, double reach);

}  // namespace tarry::model
