#pragma once

#include <memory>

#include "simulation/delay_table.hpp"
#include "simulation/guard_table.hpp"
#include "system/system.hpp"

namespace tarry::model {

/// Collective. Gives the equation its `varying_diffusion`, if a constant one may well stand in.
void add_varying_diffusion(System& equation, const std::shared_ptr<Discretisation>& space,
                           DelayTable& table, GuardTable& guards);

}  // namespace tarry::model
