#pragma once

// What must hold for characteristic roots to decide stability. All checks are collective.

#include <optional>
#include <string>

#include "analysis/roots/root_search.hpp"
#include "delays/frozen_history.hpp"

namespace tarry {

/// Refuses an equation that depends on t, or whose delays do. `u` is a state that it can take.
/// @throws InputError
void require_autonomy(FrozenHistory& held, std::span<const double> u);

/// An entry whose rate has a kink or a jump at the steady state `u`, about which `system` is made.
std::optional<std::string> find_kink(FrozenHistory& held, const DelaySystem& system,
                                     std::span<const double> u);

/// Whether `system`, which has that `spectrum`, has a multiple root at zero with too few modes, so
/// that a solution grows like t. It costs four factorisations if any root lies near zero.
bool has_defective_zero(const DelaySystem& system, const Spectrum& spectrum, const char* prefix);

/// How much a mode differs between the points that the system couples within one unknown, and so
/// 1 - cos(k h) for a wave under a second difference.
double roughness(const DelaySystem& system, const Mode& mode);

}  // namespace tarry
