#include "algebra/multigrid.hpp"

#include <fmt/format.h>
#include <petscdmda.h>

#include <algorithm>
#include <array>
#include <limits>

#include <tarry/error.hpp>

#include "core/petsc.hpp"

namespace tarry {
namespace {

/// The grid itself, and those that halving its cells along every axis gives.
PetscInt most_levels(DM dm) {
  // PETSc cannot line up the shares of a coarser grid with the fine ones.
  constexpr PetscInt least_cells_for_a_rank = 2;
  PetscInt dimension = 0;
  std::array<PetscInt, 3> points{};
  std::array<PetscInt, 3> ranks{};
  std::array<DMBoundaryType, 3> ends{};
  check(DMDAGetInfo(dm, &dimension, &points[0], &points[1], &points[2], &ranks[0], &ranks[1],
                    &ranks[2], nullptr, nullptr, &ends[0], &ends[1], &ends[2], nullptr));
  PetscInt most = std::numeric_limits<PetscInt>::max();
  for (PetscInt axis = 0; axis < dimension; ++axis) {
    PetscInt cells = points[axis] - (ends[axis] == DM_BOUNDARY_PERIODIC ? 0 : 1);
    PetscInt levels = 1;
    for (; cells % 2 == 0 && cells / 2 >= least_cells_for_a_rank * ranks[axis]; cells /= 2)
      ++levels;
    most = std::min(most, levels);
  }
  return most;
}

}  // namespace

void fit_levels(PC pc, DM dm) {
  PetscInt levels = 1;
  check(PCMGGetLevels(pc, &levels));
  if (dm == nullptr) {
    // PETSc would crash for lack of an interpolation between them.
    if (levels == 1) return;
    throw InputError(
        "-pc_type mg needs the coarser grids of a DM, which only the steps on a box with a share "
        "for every rank have; use gamg");
  }
  PetscBool is_grid = PETSC_FALSE;
  check(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(dm), DMDA, &is_grid));
  if (is_grid == PETSC_FALSE) return;
  const PetscInt most = most_levels(dm);
  if (levels > most) {
    throw InputError(fmt::format(
        "-pc_mg_levels is {}, and this grid has at most {}: each level halves the cells along "
        "every axis, and must leave two for each rank",
        levels, most));
  }
  if (levels > 1) return;
  check(PCMGSetLevels(pc, most, nullptr));
  check_options([&] { return PCSetFromOptions(pc); });
}

}  // namespace tarry
