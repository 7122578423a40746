#pragma once

#include "system/system.hpp"

namespace tarry {

/// Collective. If the system is on a DMDA, and its matrix is that of some `LinearPart`, gives its
/// operator that structure. The coefficients are read from a few products, and then verified in
/// every row.
void recognise_structure(System& system);

}  // namespace tarry
