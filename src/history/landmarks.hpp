#pragma once

#include <functional>
#include <span>
#include <vector>

#include "core/comm.hpp"
#include "state/state_layout.hpp"

namespace tarry {

/// Collective. Times in [from, to], ascending, that crowd where a function of time changes, as the
/// steps of a run would. `sample` writes a state.
std::vector<double> find_landmarks(
    const Comm& comm, const StateLayout& layout, double from, double to,
    const std::function<void(double t, std::span<double> u)>& sample);

}  // namespace tarry
