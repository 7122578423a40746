#include "analysis/factors.hpp"

#include <algorithm>

#include <tarry/error.hpp>

#include "algebra/combine.hpp"
#include "algebra/solver_choice.hpp"
#include "algebra/true_residual.hpp"
#include "core/forwarded_options.hpp"
#include "core/memory.hpp"

namespace tarry {
namespace {

#ifdef PETSC_HAVE_MUMPS
constexpr bool has_mumps = true;
#else
constexpr bool has_mumps = false;
#endif

/// Null if this PETSc has no package for the case.
const char* package_for(int ranks, [[maybe_unused]] int dimension) {
#ifdef PETSC_HAVE_SUITESPARSE
  if (ranks == 1 && dimension <= 1) return MATSOLVERKLU;
#endif
  if (has_mumps) return MATSOLVERMUMPS;
#ifdef PETSC_HAVE_SUPERLU_DIST
  if (ranks > 1) return MATSOLVERSUPERLU_DIST;
#endif
#ifdef PETSC_HAVE_SUITESPARSE
  if (ranks == 1) return MATSOLVERUMFPACK;
#endif
  return nullptr;
}

std::size_t local_rows(Mat matrix) {
  PetscInt rows = 0;
  check(MatGetLocalSize(matrix, &rows, nullptr));
  return static_cast<std::size_t>(rows);
}

}  // namespace

void choose_factorisation(KSP ksp, int dimension, const char* prefix) {
  const int ranks = Comm(PetscObjectComm(reinterpret_cast<PetscObject>(ksp))).size();
  PC pc = nullptr;
  check(KSPSetOptionsPrefix(ksp, prefix));
  check(KSPGetPC(ksp, &pc));
  const char* package = package_for(ranks, dimension);
  check(PCSetType(pc, package != nullptr || ranks == 1 ? PCLU : PCREDUNDANT));
  if (package != nullptr) check(PCFactorSetMatSolverType(pc, package));
  read_preconditioner_options(pc);
  const bool is_direct = has_type(pc, PCLU) || has_type(pc, PCREDUNDANT);
  check(KSPSetType(ksp, is_direct ? KSPPREONLY : KSPGMRES));
  check(KSPSetTolerances(ksp, 1e-12, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  check_options([&] { return KSPSetFromOptions(ksp); });
#ifdef PETSC_HAVE_MUMPS
  Mat matrix = nullptr;
  MatSolverType chosen = nullptr;
  if (!has_type(pc, PCLU)) return;
  check(PCFactorGetMatSolverType(pc, &chosen));
  if (chosen == nullptr || std::string_view(chosen) != MATSOLVERMUMPS) return;
  // Pivoting in an indefinite matrix takes more room than MUMPS sets aside.
  check(PCFactorSetUpMatSolverType(pc));
  check(PCFactorGetMatrix(pc, &matrix));
  check(MatMumpsSetIcntl(matrix, 14, 200));
#endif
}

Factors::Factors(const Comm& comm, const Owned<Mat>& matrix, int dimension, const char* prefix)
    : comm_(comm), size_(local_rows(matrix.get())), b_(comm, size_), x_(comm, size_) {
  check(KSPCreate(comm.get(), ksp_.out()));
  check(KSPSetOperators(ksp_.get(), matrix.get(), matrix.get()));
  choose_factorisation(ksp_.get(), dimension, prefix);
  try {
    check_options([&] { return KSPSetUp(ksp_.get()); });
    is_set_up_ = true;
  } catch (const InputError& error) {
    // KLU takes a singular matrix for an error, where the others give a reason.
    if (std::string_view(error.what()).find("KLU Numeric") == std::string_view::npos) throw;
  }
}

/// MUMPS is the quickest to factorise, but in a solve it calls BLAS for each front, however small.
/// Where the factors are thin, KLU's plain loops take half as long or less.
void Factors::move_to_plain_factors() {
#if defined(PETSC_HAVE_MUMPS) && defined(PETSC_HAVE_SUITESPARSE)
  constexpr double most_entries_in_a_row = 200;
  const char* prefix = nullptr;
  check(KSPGetOptionsPrefix(ksp_.get(), &prefix));
  if (comm_.size() > 1 || !ForwardedOptions::for_linear_solver(prefix).empty()) return;
  PC pc = nullptr;
  MatSolverType package = nullptr;
  check(KSPGetPC(ksp_.get(), &pc));
  check(PCFactorGetMatSolverType(pc, &package));
  if (package == nullptr || std::string_view(package) != MATSOLVERMUMPS) return;
  Mat matrix = nullptr;
  PetscInt count = 0;
  check(PCFactorGetMatrix(pc, &matrix));
  check(MatMumpsGetInfog(matrix, 29, &count));
  const double entries = count < 0 ? -1e6 * count : count;
  // KLU holds an index with each entry, and copies its factors as they grow.
  constexpr double bytes_for_an_entry = 40;
  if (entries > most_entries_in_a_row * static_cast<double>(size_) ||
      bytes_for_an_entry * entries > available_memory(comm_))
    return;

  Owned<KSP> plain;
  check(KSPGetOperators(ksp_.get(), &matrix, nullptr));
  check(KSPCreate(comm_.get(), plain.out()));
  check(KSPSetOperators(plain.get(), matrix, matrix));
  choose_factorisation(plain.get(), /*dimension=*/1, prefix);
  // It takes a singular matrix for an error, and the factors in hand then go on serving.
  check(PetscPushErrorHandler(PetscReturnErrorHandler, nullptr));
  const bool has_failed = KSPSetUp(plain.get()) != PetscErrorCode{};
  check(PetscPopErrorHandler());
  if (!has_failed) ksp_ = std::move(plain);
#endif
}

bool Factors::solve(const double* b, double* x, bool is_transposed) {
  if (!is_set_up_) return false;
  // A matrix that has served this often is that of an eigensolver, and will serve far more.
  constexpr std::int64_t many_solves = 40;
  if (++solves_ == many_solves) move_to_plain_factors();
  check_true_residual(ksp_.get(), is_transposed);
  check((is_transposed ? KSPSolveTranspose : KSPSolve)(ksp_.get(), b_.on(b), x_.on(x)));
  KSPConvergedReason reason{};
  check(KSPGetConvergedReason(ksp_.get(), &reason));
  return !comm_.any(reason <= 0 || first_not_finite({x, size_}) < size_);
}

void fail_to_solve(std::string_view purpose) {
  throw SolveError("the linear solves " + std::string(purpose) +
                   " fail, for lack of memory or of convergence; -ksp_converged_reason says which, "
                   "and -ksp_type and -pc_type choose another solver");
}

bool is_positive_definite(Mat matrix) {
  const Comm comm(PetscObjectComm(reinterpret_cast<PetscObject>(matrix)));
  Owned<Mat> held(matrix);
  const bool is_shared = comm.size() > 1 && has_mumps;
  if (comm.size() > 1 && !has_mumps)
    check(MatCreateRedundantMatrix(matrix, comm.size(), PETSC_COMM_SELF, MAT_INITIAL_MATRIX,
                                   held.out()));
  check(MatSetOption(held.get(), MAT_SYMMETRIC, PETSC_TRUE));
  Owned<Mat> factor;
  Owned<IS> rows;
  Owned<IS> columns;
  check(MatGetFactor(held.get(), is_shared ? MATSOLVERMUMPS : MATSOLVERPETSC, MAT_FACTOR_CHOLESKY,
                     factor.out()));
#ifdef PETSC_HAVE_MUMPS
  if (is_shared) {
    // The first two make it count the pivots of its last block, and those that vanish.
    for (const auto& [control, value] : {std::pair{13, 1}, {24, 1}, {14, 200}})
      check(MatMumpsSetIcntl(factor.get(), control, value));
  }
#endif
  if (!is_shared) check(MatGetOrdering(held.get(), MATORDERINGND, rows.out(), columns.out()));
  MatFactorInfo info;
  check(MatFactorInfoInitialize(&info));
  info.fill = 5;
  check(MatCholeskyFactorSymbolic(factor.get(), held.get(), rows.get(), &info));
  check(MatCholeskyFactorNumeric(factor.get(), held.get(), &info));
  MatFactorError error{};
  check(MatFactorGetError(factor.get(), &error));
  if (error != MAT_FACTOR_NOERROR) return false;
  PetscInt negative = 0;
  PetscInt zero = 0;
  PetscInt positive = 0;
  check(MatGetInertia(factor.get(), &negative, &zero, &positive));
  return negative == 0 && zero == 0;
}

}  // namespace tarry
