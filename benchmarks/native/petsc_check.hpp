#pragma once

#include <petscsys.h>

#include <stdexcept>

namespace benchmark {

/// PETSc has printed the cause by the time that it returns a code.
inline void check(PetscErrorCode code) {
  if (code != 0) throw std::runtime_error("a call to PETSc failed");
}

}  // namespace benchmark
