#pragma once

#include <petscdm.h>

#include "algebra/geometry.hpp"
#include "core/petsc.hpp"

namespace tarry {

/// Collective. A DM for one SNES or TS, which keep their callbacks in it and so cannot share one.
/// Null unless the state lies on a DMDA and there are options under `prefix`, which might use it.
/// @throws InputError for an option that would evaluate the equation on a grid of PETSc's making.
Owned<DM> own_dm(const Geometry& geometry, const char* prefix);

/// Collective. A global vector of `dm`, or a plain one if that is null.
ArrayVec vector_of(DM dm, const Comm& comm, std::size_t local_size);

}  // namespace tarry
