#pragma once

#include <memory>

#include "simulation/delay_table.hpp"
#include "simulation/discretisation.hpp"
#include "simulation/guard_table.hpp"
#include "system/system.hpp"

namespace tarry::model {

/// For `Algebraic::solve`, if the lines can be taken one after another, each by a formula or by one
/// transform. Otherwise it is empty.
System::Function direct_lines(const std::shared_ptr<Discretisation>& space, DelayTable& table,
                              GuardTable& guards);

}  // namespace tarry::model
