#include "algebra/newton.hpp"

#include <fmt/format.h>

#include <string_view>

#include <tarry/error.hpp>

#include "algebra/true_residual.hpp"
#include "core/petsc.hpp"

namespace tarry {
namespace {

/// Only in Newton's method does a short update show that the solution is near.
void demand_small_residual(SNES snes) {
  SNESType given = nullptr;
  check(SNESGetType(snes, &given));
  const std::string_view type = given != nullptr ? given : SNESNEWTONLS;
  if (type == SNESKSPTRANSPOSEONLY)
    throw InputError("-snes_type ksptransposeonly solves another system than that of the step");
  if (type != SNESNEWTONLS)
    check(SNESSetTolerances(snes, PETSC_DEFAULT, PETSC_DEFAULT, 0, PETSC_DEFAULT, PETSC_DEFAULT));
}

}  // namespace

void prepare_newton(SNES snes, SolverChoice& choice, Mat matrix, Mat jacobian, double shift,
                    bool is_matrix_free) {
  KSP ksp = nullptr;
  PetscBool has_free_operator = PETSC_FALSE;
  PetscBool has_no_matrix = PETSC_FALSE;
  check(SNESGetKSP(snes, &ksp));
  check(SNESGetUseMatrixFree(snes, &has_free_operator, &has_no_matrix));
  const bool is_free =
      is_matrix_free || has_free_operator == PETSC_TRUE || has_no_matrix == PETSC_TRUE;
  // A product by differences has only half the digits.
  constexpr double reduction = 1e-10;
  constexpr double reduction_by_differences = 1e-6;
  check(KSPSetOperators(ksp, matrix, matrix));
  choice.choose(ksp, jacobian, shift, is_free ? reduction_by_differences : reduction, is_free);
  // Eisenstat and Walker's tolerances need the same hook as the check. They rely on a Newton
  // iteration, which tests the true residual itself, so a single solve cannot have them.
  PetscBool solves_once = PETSC_FALSE;
  PetscBool varies_tolerance = PETSC_FALSE;
  check(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(snes), SNESKSPONLY, &solves_once));
  if (solves_once == PETSC_TRUE) check(SNESKSPSetUseEW(snes, PETSC_FALSE));
  check(SNESKSPGetUseEW(snes, &varies_tolerance));
  if (varies_tolerance == PETSC_FALSE) check_true_residual(ksp);
  if (has_no_matrix == PETSC_TRUE && has_free_operator == PETSC_FALSE) {
    // Newer PETSc keeps a preconditioner that has been chosen, though it has no matrix to work on.
    PC pc = nullptr;
    check(KSPGetPC(ksp, &pc));
    check(PCSetType(pc, PCNONE));
  }
  allow_any_change(snes);
  demand_small_residual(snes);
}

void allow_any_change([[maybe_unused]] SNES snes) {
#if PETSC_VERSION_LT(3, 24, 0)
  SNESLineSearch search = nullptr;
  check(SNESGetLineSearch(snes, &search));
  check(SNESLineSearchSetTolerances(search, PETSC_DEFAULT, 1e300, PETSC_DEFAULT, PETSC_DEFAULT,
                                    PETSC_DEFAULT, PETSC_DEFAULT));
#endif
}

void refresh_operator(Mat outer, Mat inner) {
  if (outer == inner) return;
  check(MatAssemblyBegin(outer, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(outer, MAT_FINAL_ASSEMBLY));
}

bool has_failed_check(SNES snes) {
  KSP ksp = nullptr;
  check(SNESGetKSP(snes, &ksp));
  return has_failed_check(ksp);
}

std::string newton_failure(SNES snes) {
  SNESConvergedReason reason{};
  const char* text = nullptr;
  check(SNESGetConvergedReason(snes, &reason));
  if (reason != SNES_DIVERGED_LINEAR_SOLVE && !has_failed_check(snes)) {
    check(SNESGetConvergedReasonString(snes, &text));
    return fmt::format(
        "Newton's method ends with {}: the step is too long, or the solution ends there", text);
  }
  KSP ksp = nullptr;
  check(SNESGetKSP(snes, &ksp));
  return linear_failure(ksp) + "; see to -ksp_* and -pc_*, or lower dt";
}

}  // namespace tarry
