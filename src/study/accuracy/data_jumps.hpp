#pragma once

// What the formulas of a model tell of the jumps in its solution.

#include "model/model.hpp"

namespace tarry::study {

/// Whether the start can be rough only where elements end: at a side, or at a jump on a line.
bool has_plain_start(const model::Model& model);

/// Whether the rates, the start and the sides are all formulas with no jump or kink in them.
bool has_smooth_formulas(const model::Model& model);

/// Whether two sides of a grid fix an unknown at different values where they meet.
bool sides_disagree(const model::Model& model);

}  // namespace tarry::study
