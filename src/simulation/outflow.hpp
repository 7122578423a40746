#pragma once

#include <memory>

#include "simulation/delay_table.hpp"
#include "system/system.hpp"

namespace tarry::model {

/// Collective. Sees to it that `Model::transports` bring nothing in through a side at which their
/// unknown has no condition: now for speeds that never change, and else by `System::check_state`.
/// @throws InputError, which names the side.
void require_outflow(System& equation, const std::shared_ptr<Discretisation>& space,
                     DelayTable& table);

}  // namespace tarry::model
