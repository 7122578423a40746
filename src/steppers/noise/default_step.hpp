#pragma once

#include "system/system.hpp"

namespace tarry {

/// Collective. The step for a system with noise, if none is given: 1, 2 or 5 times a power of ten.
/// It is infinite if the system has no end, no delay and no rate to go by.
/// @throws InputError if the initial state cannot be had.
double default_noise_step(const System& system);

}  // namespace tarry
