#include "problem/coloured_jacobian.hpp"

#include <petscdm.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <string>
#include <utility>

#include "algebra/matrix_rows.hpp"
#include "core/power_of_two.hpp"

namespace tarry {
namespace {

/// Near zero, an unknown's size is its change in this part of the time scale.
constexpr double part_for_a_size = 0.01;
/// Beyond this and its inverse, a unit would leave no room for the products with it.
constexpr double largest_unit = 1e290;

/// Where dg/du is sought: as the DM couples entries, or everywhere if there are few, or else on the
/// diagonal and where A has entries.
Owned<Mat> guess_pattern(const System& system) {
  Owned<Mat> pattern;
  if (system.dm) {
    // The DM is the program's, and may be set to a type that cannot be coloured.
    DM dm = system.dm.get();
    MatType type = nullptr;
    check(DMGetMatType(dm, &type));
    const std::string own_type = type;
    check(DMSetMatType(dm, MATAIJ));
    check(DMCreateMatrix(dm, pattern.out()));
    check(DMSetMatType(dm, own_type.c_str()));
    return as_aij_or_dense(pattern.get());
  }
  constexpr std::int64_t few = 200;
  const bool is_dense = system.layout.global_size() <= few;
  const auto rows = static_cast<PetscInt>(system.layout.size());
  const auto width = static_cast<PetscInt>(is_dense ? system.layout.global_size() : 1);
  check(MatCreateAIJ(system.comm.get(), rows, rows, PETSC_DETERMINE, PETSC_DETERMINE,
                     std::min(width, rows), nullptr, is_dense ? width - rows : 0, nullptr,
                     pattern.out()));
  PetscInt first = 0;
  check(MatGetOwnershipRange(pattern.get(), &first, nullptr));
  for (PetscInt row = first; row < first + rows; ++row) {
    for (PetscInt k = 0; k < width; ++k)
      check(MatSetValue(pattern.get(), row, is_dense ? k : row, 0, INSERT_VALUES));
  }
  check(MatAssemblyBegin(pattern.get(), MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(pattern.get(), MAT_FINAL_ASSEMBLY));
  if (system.linear.matrix)
    check(MatAXPY(pattern.get(), 1, system.linear.entries(), DIFFERENT_NONZERO_PATTERN));
  return pattern;
}

}  // namespace

Owned<Mat> as_aij_or_dense(Mat matrix) {
  PetscBool is_dense = PETSC_FALSE;
  check(PetscObjectTypeCompareAny(reinterpret_cast<PetscObject>(matrix), &is_dense, MATSEQDENSE,
                                  MATMPIDENSE, ""));
  return is_dense == PETSC_TRUE ? Owned<Mat>(matrix) : as_aij(matrix);
}

ColouredJacobian::ColouredJacobian(const System& system, System::Function g)
    : system_(system),
      g_(std::move(g)),
      matrix_(guess_pattern(system)),
      vector_(system.comm, system.layout.size(), static_cast<int>(system.layout.components())),
      units_(system.layout.size()),
      unscaled_(units_.size()),
      work_(units_.size()) {
  Owned<MatColoring> method;
  ISColoring colours = nullptr;
  check(MatColoringCreate(matrix_.get(), method.out()));
  check(MatColoringSetType(method.get(), MATCOLORINGGREEDY));
  check(MatColoringApply(method.get(), &colours));
  check(MatFDColoringCreate(matrix_.get(), colours, colouring_.out()));
  check(MatFDColoringSetFunction(colouring_.get(),
                                 AnyFunction{reinterpret_cast<void (*)()>(evaluate)}, this));
  check(MatFDColoringSetUp(matrix_.get(), colours, colouring_.get()));
  check(ISColoringDestroy(&colours));
}

PetscErrorCode ColouredJacobian::evaluate(void* /*solver*/, Vec u, Vec g, void* context) {
  ColouredJacobian& self = *static_cast<ColouredJacobian*>(context);
  const Entries<const double> present(u);
  const Entries<double> result(g);
  std::ranges::transform(present.values(), self.units_, self.unscaled_.begin(), std::multiplies());
  self.moved_.present.owned = self.unscaled_;
  self.g_(self.moved_, result.values());
  return {};
}

void ColouredJacobian::choose_units(const StateData& state, double time_scale) {
  g_(state, work_);
  for (std::size_t i = 0; i < work_.size(); ++i) {
    work_[i] = std::max(std::abs(state.present.owned[i]),
                        std::abs(part_for_a_size * time_scale * work_[i]));
  }
  const std::vector<double> sizes = system_.layout.largest(work_);
  system_.layout.for_each([&](std::size_t entry, std::size_t unknown) {
    const double size = sizes[unknown];
    const bool is_usable = size > 1 / largest_unit && size < largest_unit;
    units_[entry] = is_usable ? power_of_two_below(size) : 1;
  });
}

Mat ColouredJacobian::at(const StateData& state, double time_scale) {
  moved_ = state;
  choose_units(state, time_scale);
  std::ranges::transform(state.present.owned, units_, work_.begin(), std::divides());
  check(MatFDColoringApply(matrix_.get(), colouring_.get(), vector_.on(work_.data()), nullptr));
  std::ranges::transform(units_, work_.begin(), [](double unit) { return 1 / unit; });
  check(MatDiagonalScale(matrix_.get(), nullptr, vector_.on(work_.data())));
  return matrix_.get();
}

}  // namespace tarry
