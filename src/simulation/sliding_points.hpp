#pragma once

#include <memory>
#include <optional>
#include <string>

#include "simulation/guard_table.hpp"
#include "simulation/program.hpp"

namespace tarry::model {

/// Collective. As `Watch::find_sliding_point`: it moves the solution by Euler's step with each
/// switch of a field held on either side, and compares. `table` has all the delays of the
/// equations.
std::optional<std::string> find_sliding_point(const std::shared_ptr<Discretisation>& space,
                                              DelayTable& table, const DenseOutput& ahead);

}  // namespace tarry::model
