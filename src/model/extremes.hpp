#pragma once

#include "model/model.hpp"

namespace tarry::model {

/// The node for `maximum`, `minimum`, `argmax`, `argmin` or `where` of a field, which for `where`
/// is zero at the place. @throws OperandError if a place is asked for on anything but a line.
expr::Id search_of(Model& model, expr::Op op, expr::Id field);

}  // namespace tarry::model
