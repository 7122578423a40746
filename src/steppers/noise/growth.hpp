#pragma once

#include <functional>
#include <span>
#include <vector>

#include "state/state_layout.hpp"

namespace tarry {

/// Collective. For each unknown its largest magnitude in `u`, or 1 if it is zero throughout.
std::vector<double> sizes_of_unknowns(const StateLayout& layout, std::span<const double> u);

/// Collective. An estimate of the spectral radius of `map`, by the power method from a start that
/// does not depend on the ranks. `map` works in place, on directions in which no unknown exceeds
/// its entry of `sizes`. What is not finite counts as zero.
double growth_under(const StateLayout& layout, std::span<const double> sizes, int iterations,
                    const std::function<void(std::span<double>)>& map);

}  // namespace tarry
