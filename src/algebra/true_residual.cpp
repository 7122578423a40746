#include "algebra/true_residual.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/forwarded_options.hpp"
#include "core/petsc.hpp"

namespace tarry {
namespace {

/// The name under which a KSP holds the GMRES that checks it.
constexpr const char* checker_name = "tarry_checker";

/// A solve that has met its tolerance in a preconditioned norm may miss it by this in the true one.
constexpr double residual_slack = 10;

/// The residual that rounding leaves, beside |A| |x|; and the same for products by differences.
constexpr double rounding_of_entries = 1e-13;
constexpr double rounding_of_differences = 1e-7;

/// GMRES only estimates its residual, so each pass is checked by the start of the next.
constexpr int most_passes = 4;

KSP checker_of(KSP ksp) {
  PetscObject checker = nullptr;
  check(PetscObjectQuery(reinterpret_cast<PetscObject>(ksp), checker_name, &checker));
  return reinterpret_cast<KSP>(checker);
}

bool has_found_no_fault(KSP checker) {
  KSPConvergedReason reason{};
  PetscInt iterations = 0;
  check(KSPGetConvergedReason(checker, &reason));
  check(KSPGetIterationNumber(checker, &iterations));
  return reason >= 0 && iterations == 0;
}

/// The residual that no solver can get below, for a solution of size 1.
double attainable_residual(KSP ksp) {
  Mat outer = nullptr;
  Mat inner = nullptr;
  check(KSPGetOperators(ksp, &outer, &inner));
  PetscBool has_norm = PETSC_FALSE;
  double norm = 0;
  check(MatHasOperation(inner, MATOP_NORM, &has_norm));
  if (has_norm == PETSC_TRUE) check(MatNorm(inner, NORM_INFINITY, &norm));
  return norm * (outer == inner ? rounding_of_entries : rounding_of_differences);
}

void mend_solution(KSP ksp, Vec b, Vec x, bool is_transposed) {
  KSPConvergedReason reason{};
  double size_of_b = 0;
  check(KSPGetConvergedReason(ksp, &reason));
  check(VecNorm(b, NORM_2, &size_of_b));
  if (reason < 0 || !std::isfinite(size_of_b)) return;

  double relative = 0;
  double absolute = 0;
  PetscInt most_iterations = 0;
  check(KSPGetTolerances(ksp, &relative, &absolute, nullptr, &most_iterations));
  const double wanted =
      std::max(relative * size_of_b * (relative < 0.01 ? residual_slack : 1), absolute);
  const double attainable = attainable_residual(ksp);
  KSP checker = checker_of(ksp);
  for (int pass = 0; pass < most_passes; ++pass) {
    double size_of_x = 0;
    check(VecNorm(x, NORM_2, &size_of_x));
    if (!std::isfinite(size_of_x)) return;
    const double allowed =
        std::max({wanted, attainable * size_of_x, std::numeric_limits<double>::min()});
    check(KSPSetTolerances(checker, 0, allowed, PETSC_MAX_REAL, most_iterations));
    check((is_transposed ? KSPSolveTranspose : KSPSolve)(checker, b, x));
    if (has_found_no_fault(checker)) return;
    check(KSPGetConvergedReason(checker, &reason));
    if (reason == KSP_DIVERGED_ITS) break;
  }
  std::ranges::fill(Entries<double>(x).values(), std::numeric_limits<double>::quiet_NaN());
}

template <bool is_transposed>
PetscErrorCode after_solve(KSP ksp, Vec b, Vec x, void* /*context*/) {
  // Only PETSc's own calls can fail in there, and they have told its error handler why.
  return CallbackGuard().run([&] { mend_solution(ksp, b, x, is_transposed); });
}

void attach_checker(KSP ksp) {
  Owned<KSP> checker;
  PC pc = nullptr;
  check(KSPCreate(PetscObjectComm(reinterpret_cast<PetscObject>(ksp)), checker.out()));
  check(KSPGetPC(ksp, &pc));
  check(KSPSetPC(checker.get(), pc));
  check(KSPSetType(checker.get(), KSPFGMRES));
  check(KSPSetInitialGuessNonzero(checker.get(), PETSC_TRUE));
  check(PetscObjectCompose(reinterpret_cast<PetscObject>(ksp), checker_name,
                           reinterpret_cast<PetscObject>(checker.get())));
  // -ksp_diagonal_scale would leave no true system to test against.
  PetscBool scales = PETSC_FALSE;
  check(KSPGetDiagonalScale(ksp, &scales));
  check(KSPSetDiagonalScaleFix(ksp, scales));
}

}  // namespace

void check_true_residual(KSP ksp, bool is_transposed) {
  const char* prefix = nullptr;
  check(KSPGetOptionsPrefix(ksp, &prefix));
  if (ForwardedOptions::for_linear_solver(prefix).empty()) return;
  if (checker_of(ksp) == nullptr) attach_checker(ksp);
  check(KSPSetPostSolve(ksp, is_transposed ? after_solve<true> : after_solve<false>, nullptr));
}

bool has_failed_check(KSP ksp) {
  KSP checker = checker_of(ksp);
  return checker != nullptr && !has_found_no_fault(checker);
}

std::int64_t total_iterations(KSP ksp) {
  PetscInt own = 0;
  PetscInt added = 0;
  check(KSPGetTotalIterations(ksp, &own));
  if (KSP checker = checker_of(ksp)) check(KSPGetTotalIterations(checker, &added));
  return std::int64_t{own} + added;
}

}  // namespace tarry
