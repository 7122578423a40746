#include "algebra/multigrid.hpp"

#include <fmt/format.h>
#include <petscdmda.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include <tarry/error.hpp>

#include "algebra/geometry.hpp"
#include "core/petsc.hpp"

namespace tarry {
namespace {

/// The grid itself, and those that halving its cells along every axis gives.
PetscInt most_levels(DM dm, PetscInt least_cells_for_a_rank) {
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

/// Whether PETSc coarsens and interpolates it as `most_levels` takes it to.
bool is_plain(DM dm) {
  PetscInt width = 0;
  std::array<DMBoundaryType, 3> ends{};
  std::array<PetscInt, 3> factors{};
  DMDAInterpolationType interpolation{};
  check(DMDAGetInfo(dm, nullptr, nullptr, nullptr, nullptr, nullptr, nullptr, nullptr, nullptr,
                    &width, &ends[0], &ends[1], &ends[2], nullptr));
  check(DMDAGetRefinementFactor(dm, &factors[0], &factors[1], &factors[2]));
  check(DMDAGetInterpolationType(dm, &interpolation));
  const auto is_usual = [](DMBoundaryType end) {
    return end == DM_BOUNDARY_NONE || end == DM_BOUNDARY_PERIODIC;
  };
  return (width == 1 || width == 2) && interpolation == DMDA_Q1 &&
         std::ranges::all_of(ends, is_usual) && std::ranges::count(factors, 2) == 3;
}

}  // namespace

PetscInt default_levels(DM dm) {
  constexpr PetscInt least_cells_for_a_rank = 4;
  // Every rank factorises the coarsest matrix.
  constexpr double largest_coarse_size = 5000;
  if (!is_dmda(dm) || !is_plain(dm)) return 0;
  PetscInt dimension = 0;
  PetscInt components = 0;
  std::array<PetscInt, 3> points{};
  check(DMDAGetInfo(dm, &dimension, &points[0], &points[1], &points[2], nullptr, nullptr, nullptr,
                    &components, nullptr, nullptr, nullptr, nullptr, nullptr));
  const PetscInt levels = most_levels(dm, least_cells_for_a_rank);
  auto size = static_cast<double>(components);
  for (PetscInt axis = 0; axis < dimension; ++axis)
    size *= static_cast<double>(((points[axis] - 1) >> (levels - 1)) + 1);
  return levels > 1 && size <= largest_coarse_size ? levels : 0;
}

void set_multigrid(PC pc, PetscInt levels) {
  check(PCSetType(pc, PCMG));
  check(PCMGSetLevels(pc, levels, nullptr));
  check(PCMGSetGalerkin(pc, PC_MG_GALERKIN_BOTH));
  check(PCSetUseAmat(pc, PETSC_FALSE));
}

bool cycles_diverge(PC pc) {
  // The first cycles may raise a smooth error where the matrix is unsymmetric, and that is
  // harmless.
  constexpr int cycles = 4;
  constexpr double most_growth = 2;
  check_options([&] { return PCSetUp(pc); });
  Mat matrix = nullptr;
  check(PCGetOperators(pc, nullptr, &matrix));
  Owned<Vec> error;
  Owned<Vec> residual;
  Owned<Vec> change;
  check(MatCreateVecs(matrix, error.out(), residual.out()));
  check(VecDuplicate(error.get(), change.out()));
  check(VecSetRandom(error.get(), nullptr));
  double growth = 0;
  for (int cycle = 0; cycle < cycles; ++cycle) {
    check(MatMult(matrix, error.get(), residual.get()));
    check(PCApply(pc, residual.get(), change.get()));
    check(VecAXPY(error.get(), -1, change.get()));
    check(VecNorm(error.get(), NORM_2, &growth));
    if (!std::isnormal(growth)) return growth != 0;
    check(VecScale(error.get(), 1 / growth));
  }
  return growth > most_growth;
}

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
  if (!is_dmda(dm)) return;
  // With fewer, PETSc cannot line up the shares of a coarser grid with the fine ones.
  constexpr PetscInt least_cells_for_a_rank = 2;
  const PetscInt most = most_levels(dm, least_cells_for_a_rank);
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
