#pragma once

#include "model/model.hpp"
#include "space/grid/partition.hpp"

namespace tarry::model {

/// How a run on `ranks` divides the model's box: into slabs or pencils if it will transform, and
/// else into blocks, whose halos are smallest. It does not communicate, and allocates no field.
/// The engine is chosen later, on the grid, and a wrong guess at it costs only time.
/// @throws InputError for a bad option.
ProcessGrid choose_division(Model& model, int ranks, bool is_one_node);

}  // namespace tarry::model
