#include "algebra/geometry.hpp"

#include <petscdm.h>

#include "core/petsc.hpp"

namespace tarry {

bool is_dmda(DM dm) {
  PetscBool is_grid = PETSC_FALSE;
  if (dm != nullptr)
    check(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(dm), DMDA, &is_grid));
  return is_grid == PETSC_TRUE;
}

}  // namespace tarry
