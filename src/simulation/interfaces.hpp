#pragma once

#include <memory>

#include "expr/graph.hpp"
#include "space/layers.hpp"

namespace tarry::model {

/// The surfaces on which these nodes switch, as `expr::jumps_in_space` gives them.
std::unique_ptr<Interfaces> interfaces_of(expr::Graph& graph, std::span<const expr::Id> jumps);

}  // namespace tarry::model
