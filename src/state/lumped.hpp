#pragma once

// A lumped unknown is a component with a copy at every point. Only the copy at the first point of
// all counts. The others get the same rate, so that methods, engines, the history and checkpoints
// treat it as any field, and error control gives it the weight of one.

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "state/state_layout.hpp"

namespace tarry {

/// This rank's entries of lumped unknowns, but for those that count.
std::vector<std::size_t> lumped_copies(const StateLayout& layout);

/// Collective. Gives every copy the value that counts.
void spread_lumped(const StateLayout& layout, std::span<double> values);

/// Collective. A lumped component whose copies differ by more than interpolation would leave.
std::optional<std::size_t> find_uneven_lumped(const StateLayout& layout,
                                              std::span<const double> values);

/// The other components of `state`, which lie in `room` if any had to go. That may be `state`.
std::span<const double> without_lumped(const StateLayout& layout, std::span<const double> state,
                                       std::span<double> room);

}  // namespace tarry
