#pragma once

#include <cstddef>
#include <vector>

#include "problem/callback_rhs.hpp"
#include "system/system.hpp"

namespace tarry {

/// Collective. Makes `entries` algebraic, and moves their rows and columns from A to `callbacks`.
/// The Dirichlet entries must be known, and A cleared there.
void make_algebraic(System& system, Callbacks& callbacks, std::vector<std::size_t> entries);

}  // namespace tarry
