#pragma once

#include "delays/chain_rule.hpp"
#include "delays/history_function.hpp"

namespace tarry {

/// Collective. Adds `outer` times the linear part of a lag's value to `sum`, with its delays frozen
/// as they are at `state`.
void add_through_lag(const Couplings& outer, const Lag& lag, const StateData& state,
                     HistoryFunction& past, ChainRule& chain, int panels, Couplings& sum);

/// The entries of this rank's rows of a matrix.
Couplings entries_of(_p_Mat* matrix);

/// The points of a quadrature would pass for neutral terms. @throws InputError
[[noreturn]] void refuse_integrated_slope(const Lag& lag);

}  // namespace tarry
