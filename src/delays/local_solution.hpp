#pragma once

#include "delays/history_function.hpp"
#include "history/signals.hpp"

namespace tarry {

/// This rank's entries of the solution, or their slopes, as `lag` reads them at `state`. It refers
/// to `state` and `past`.
LocalPast local_solution(const Lag& lag, const StateData& state, HistoryFunction& past);

}  // namespace tarry
