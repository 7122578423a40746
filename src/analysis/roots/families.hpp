#pragma once

// A symmetry or a conserved total gives a family of steady states, and a root at zero. Both calls
// are collective, and leave `held` on `u`. `prefix` is as for `find_steady_state`.

#include <span>

#include "analysis/delay_system.hpp"
#include "delays/frozen_history.hpp"

namespace tarry {

/// Moves the steady state `u`, about which `system` is made, along its family until each conserved
/// total is that of the state `origin`, held for all the past. A total includes what is in transit
/// within a delay. False if `u` has stayed where it was.
bool restore_totals(FrozenHistory& held, const DelaySystem& system, std::span<const double> origin,
                    std::span<double> u, const char* prefix);

/// Whether Newton's method returns to the steady state `u` after a move along `mode`, as it does
/// not within a family.
bool is_isolated(FrozenHistory& held, std::span<const double> origin, std::span<const double> u,
                 const Mode& mode, const char* prefix);

}  // namespace tarry
