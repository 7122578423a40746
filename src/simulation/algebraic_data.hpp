#pragma once

#include <memory>

#include "simulation/delay_table.hpp"
#include "simulation/guard_table.hpp"
#include "simulation/program.hpp"
#include "system/system.hpp"

namespace tarry::model {

/// Sets `System::algebraic`, and adds to `System::check_state` that the lines of floating unknowns
/// have a solution. Returns the program of `Rhs::Part::algebraic`, or null if there are no lines.
std::shared_ptr<Program> add_algebraic(System& equation,
                                       const std::shared_ptr<Discretisation>& space,
                                       DelayTable& table, GuardTable& guards);

}  // namespace tarry::model
