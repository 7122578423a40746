#pragma once

#include <optional>

#include "model/model.hpp"

namespace tarry::model {

/// The outward slope of a difference's operand on a side, for `Difference::give_slopes`. Nothing if
/// it is known only from inside.
std::optional<Formula> given_slope(Model& model, const expr::Node& difference, int side);

/// A component of a side's outward normal, at its points.
expr::Id normal_of(Model& model, int side, int axis);

}  // namespace tarry::model
