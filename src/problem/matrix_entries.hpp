#pragma once

// A program's matrices may have any of PETSc's types, while factors and colourings need AIJ.

#include "algebra/operator.hpp"

namespace tarry {

/// Collective. Unless its matrix is in AIJ format, gives `linear` its `copy_entries`, and tells
/// whether it `is_dense_shell`.
void offer_entries(Operator& linear);

}  // namespace tarry
