#pragma once

#include "delays/history_function.hpp"
#include "history/signals.hpp"

namespace tarry {

/// This rank's entries of the solution, as they are read at `state`. It refers to both arguments.
LocalPast local_solution(const StateData& state, HistoryFunction& past);

}  // namespace tarry
