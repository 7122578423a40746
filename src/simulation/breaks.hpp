#pragma once

// A polynomial converges slowly across a jump or a kink, so on a grid of high order elements end
// wherever the model's text shows one at a fixed place along an axis.

#include "model/model.hpp"

namespace tarry::model {

/// Whether a flux's coefficient jumps where no element can end, as on a circle. Only order 2 passes
/// the right flux there. It does not depend on the cells or the order.
bool has_unaligned_jump(Model model);

/// Sets the breaks of the model's box, and warns of a jump in a coefficient that they miss.
void place_breaks(Model& model);

/// Gives a point on a break the weighted mean of both sides, for every term that jumps there. The
/// coefficient of a flux is left alone, since each element takes that from its own side. At order 2
/// a point takes the mean over its cell, under integrals and along an axis of pure transport; a
/// jump in any other rate may earn a warning.
void average_at_breaks(Model& model);

}  // namespace tarry::model
