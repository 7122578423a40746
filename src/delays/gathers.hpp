#pragma once

// The lags that gather an array of their own, as a model file and a C++ program share them.

#include <span>

#include "delays/history_function.hpp"
#include "delays/quadrature.hpp"
#include "history/bundled_links.hpp"

namespace tarry {

/// Collective. Checks `times`, and fetches each link's entry at its time.
void read_links(const Lag& lag, BundledLinks& links, const StateData& state, HistoryFunction& past,
                std::span<double> times, std::span<double> values);

/// Collective. Integrates to a tenth of the solver's tolerance, or reports a fault.
void integrate_past(const Lag& lag, Quadrature& quadrature, const StateData& state,
                    HistoryFunction& past, const Quadrature::Summation& summation,
                    std::span<double> out);

}  // namespace tarry
