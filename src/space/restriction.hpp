#pragma once

#include <span>

#include "core/array.hpp"
#include "space/domain.hpp"
#include "state/entry_order.hpp"

namespace tarry {

/// Collective. A state on `fine` at the points of `coarse`, of which it is a refinement.
Array restricted(const Domain& fine, std::span<const double> state, const Domain& coarse,
                 EntryOrder order);

}  // namespace tarry
