#pragma once

#include "analysis/delay_system.hpp"

namespace tarry {

/// Collective. The real part towards which the roots of a neutral system crowd as Im λ grows.
///
/// With the slopes' matrix C at one delay τ it is ln ρ(C) / τ. With several it is the x at which
/// ρ(Σ |C_k| exp(-x τ_k)) is 1, which no change of the delays' ratios exceeds. It is -∞ if the
/// slopes form no loop.
/// @throws SolveError if a slope has no delay.
double essential_abscissa(const DelaySystem& system);

}  // namespace tarry
