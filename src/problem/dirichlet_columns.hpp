#pragma once

#include "problem/callback_rhs.hpp"
#include "system/system.hpp"

namespace tarry {

/// Collective. Takes the rows and columns of the Dirichlet entries out of A, and adds what the
/// columns did to g and to the source.
void move_dirichlet_columns(System& system, Callbacks& callbacks);

}  // namespace tarry
