#pragma once

#include <petscksp.h>

// Geometric multigrid on the coarser grids of a DMDA. Calls are collective.

namespace tarry {

/// For a `PCMG` that has read its options, on `dm`, which may be null. With one level so far, it
/// gets as many as a DMDA allows. @throws InputError if `dm` cannot supply its levels.
void fit_levels(PC pc, DM dm);

/// How many levels take `dm` down to a grid that is quick to factorise; 0 if none do.
PetscInt default_levels(DM dm);

/// Makes `pc`, which has been given the DM, a multigrid with Galerkin coarse matrices.
void set_multigrid(PC pc, PetscInt levels);

/// Sets up a multigrid of either kind, and tries a few cycles on a random error. Strong drift makes
/// the coarse matrices unstable, and the error then grows beyond what GMRES can mend.
bool cycles_diverge(PC pc);

}  // namespace tarry
