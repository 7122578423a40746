#pragma once

#include <span>
#include <vector>

#include "history/history.hpp"

namespace tarry {

/// Higher degrees gain little, and lose digits as powers of x.
inline constexpr int degree_of_a_fit = 12;

/// Fits one polynomial to the `nodes` of a history, which lie in one segment. It passes through the
/// first and the last, and is near the best fit between them, which averages out ripples.
///
/// Writes its `powers` as `History::Polynomial` has them. For each node between, and for more times
/// within long steps, it appends to `squares` the sum of the squared errors times `weights`.
void fit_polynomial(const History& history, std::span<const History::Node> nodes,
                    std::span<const double> weights, std::span<double> powers,
                    std::vector<double>& squares);

}  // namespace tarry
