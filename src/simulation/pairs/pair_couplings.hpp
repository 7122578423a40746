#pragma once

#include <memory>

#include "delays/frozen_history.hpp"
#include "simulation/discretisation.hpp"
#include "system/coupling.hpp"

namespace tarry::model {

/// Collective. For each pair of points, `slope` times the weight of the second, with the delay at
/// which `time` reads. Rows are local points, and columns are points in the numbering of all ranks.
/// Neither expression holds a pair leaf. @throws InputError if they outgrow the memory.
Couplings pair_couplings(const std::shared_ptr<Discretisation>& space, int axes, expr::Id slope,
                         expr::Id time, FrozenHistory& held);

}  // namespace tarry::model
