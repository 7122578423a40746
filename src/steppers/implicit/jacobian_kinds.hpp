#pragma once

#include "system/system.hpp"

namespace tarry {

/// Whether dF/du is A, so that one matrix serves all equal steps.
inline bool jacobian_is_linear_part(const System& system) {
  return system.linear.matrix && !system.rhs.g_reads_present;
}

/// Whether the equation's own dF/du leaves out terms. It can then only precondition.
inline bool jacobian_lacks_terms(const System& system) {
  return system.rhs.is_symbolic && !system.rhs.jacobian_is_exact;
}

}  // namespace tarry
