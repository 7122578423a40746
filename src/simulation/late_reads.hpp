#pragma once

#include <memory>

#include "history/late_reads.hpp"
#include "simulation/discretisation.hpp"

namespace tarry::model {

/// Collective. What the expressions of a model read of its past, once their programs are made. No
/// delay is longer than `reach`.
LateReads find_late_reads(const std::shared_ptr<Discretisation>& space, double reach);

}  // namespace tarry::model
