#pragma once

#include <petscdmda.h>

#include <array>
#include <cstddef>
#include <vector>

#include "core/comm.hpp"
#include "core/petsc.hpp"

namespace tarry::test {

/// A DMDA whose ranks lie along the axis `cut`. All but the last own one layer of points.
inline Owned<DM> uneven_dmda(const std::vector<PetscInt>& points, std::array<bool, 3> periodic,
                             PetscInt components, std::size_t cut = 0) {
  const int ranks = Comm(MPI_COMM_WORLD).size();
  std::array<PetscInt, 3> sizes{1, 1, 1};
  std::array<PetscInt, 3> parts{1, 1, 1};
  std::array<DMBoundaryType, 3> types{};
  for (std::size_t axis = 0; axis < points.size(); ++axis) {
    sizes[axis] = points[axis];
    types[axis] = periodic[axis] ? DM_BOUNDARY_PERIODIC : DM_BOUNDARY_NONE;
  }
  parts[cut] = ranks;
  std::vector<PetscInt> shares(ranks, 1);
  shares.back() = sizes[cut] - (ranks - 1);
  std::array<const PetscInt*, 3> ranges{};
  ranges[cut] = shares.data();

  Owned<DM> dm;
  check(DMDACreate(MPI_COMM_WORLD, dm.out()));
  check(DMSetDimension(dm.get(), static_cast<PetscInt>(points.size())));
  check(DMDASetSizes(dm.get(), sizes[0], sizes[1], sizes[2]));
  check(DMDASetNumProcs(dm.get(), parts[0], parts[1], parts[2]));
  check(DMDASetOwnershipRanges(dm.get(), ranges[0], ranges[1], ranges[2]));
  check(DMDASetBoundaryType(dm.get(), types[0], types[1], types[2]));
  check(DMDASetDof(dm.get(), components));
  check(DMDASetStencilType(dm.get(), DMDA_STENCIL_STAR));
  check(DMDASetStencilWidth(dm.get(), 1));
  check(DMSetUp(dm.get()));
  return dm;
}

/// For each of this rank's entries, its number in the whole grid.
inline std::vector<std::size_t> natural_numbers(DM dm) {
  DMDALocalInfo grid;
  check(DMDAGetLocalInfo(dm, &grid));
  std::vector<std::size_t> numbers;
  for (PetscInt k = grid.zs; k < grid.zs + grid.zm; ++k) {
    for (PetscInt j = grid.ys; j < grid.ys + grid.ym; ++j) {
      for (PetscInt i = grid.xs * grid.dof; i < (grid.xs + grid.xm) * grid.dof; ++i)
        numbers.push_back((k * grid.my + j) * grid.mx * grid.dof + i);
    }
  }
  return numbers;
}

}  // namespace tarry::test
