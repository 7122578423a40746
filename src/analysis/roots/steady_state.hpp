#pragma once

#include <optional>
#include <span>
#include <vector>

#include "delays/frozen_history.hpp"

namespace tarry {

/// Collective. Turns the guess `u` into a steady state by damped Newton steps, and leaves `held` on
/// it. They do not move along a family of steady states, and no pole of the rates lies between the
/// guess and the result. `prefix` is that of the options of SNES and KSP. A poor result gets
/// another try from a guess that has relaxed.
///
/// If the guess was predicted from a `neighbour`, no pole lies between that and the result, and
/// only a pole is a reason for another try.
/// @returns for each unknown, the size at which it would balance the terms of its rate.
/// @throws SolveError with the cause and what to try.
std::vector<double> find_steady_state(FrozenHistory& held, std::span<double> u, const char* prefix,
                                      std::optional<std::span<const double>> neighbour = {});

}  // namespace tarry
