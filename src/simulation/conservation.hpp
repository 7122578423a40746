#pragma once

#include <memory>

#include "simulation/discretisation.hpp"

namespace tarry::model {

/// Collective. Rewrites the rates so that what crosses a closed wall, or a side with a given flux,
/// is one explicit `inflow`, and the differences there are shut. The integral of an unknown then
/// changes by just that.
/// @throws InputError if an equation has no flux that a side could give.
void balance_at_sides(const std::shared_ptr<Discretisation>& space);

}  // namespace tarry::model
