#pragma once

#include <tarry/problem.hpp>

#include "core/petsc.hpp"
#include "problem/callback_rhs.hpp"
#include "system/system.hpp"

namespace tarry {

/// A program's functions in PETSc's manner. Any of them may be missing.
struct VecCallbacks {
  Problem::VecFunction g{};
  Problem::VecMatrixFunction jacobian{};
  Owned<Mat> matrix{};  ///< which `jacobian` fills
  Problem::VecHistory history{};

  /// Collective. Puts those that are given in place, as functions of arrays that throw where these
  /// return an error code. The system has all its delays.
  void adapt(System& system, Callbacks& callbacks) const;
};

}  // namespace tarry
