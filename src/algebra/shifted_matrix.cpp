#include "algebra/shifted_matrix.hpp"

#include <cmath>
#include <utility>

#include "algebra/true_residual.hpp"
#include "core/forwarded_options.hpp"
#include "core/power_of_two.hpp"

namespace tarry {

ShiftedMatrix::ShiftedMatrix(const Geometry& geometry, const char* prefix) : prefix_(prefix) {
  // Algebraic multigrid fills the blocks of its coarse matrices, so large ones must be asked for.
  constexpr std::size_t largest_usual_block = 8;
  if (geometry.components <= largest_usual_block ||
      !ForwardedOptions::for_linear_solver(prefix).empty())
    block_size_ = static_cast<PetscInt>(geometry.components);
}

Mat ShiftedMatrix::set(double shift, Mat jacobian, Vec mass) {
  if (!matrix_) {
    type_ = matrix_type(prefix_);
    check(MatDuplicate(jacobian, MAT_COPY_VALUES, matrix_.out()));
    PetscInt given = 1;
    check(MatGetBlockSize(matrix_.get(), &given));
    if (given == 1) check(MatSetBlockSize(matrix_.get(), block_size_));
    check(MatSetOption(matrix_.get(), MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  } else {
    MatInfo own;
    MatInfo given;
    check(MatGetInfo(matrix_.get(), MAT_GLOBAL_SUM, &own));
    check(MatGetInfo(jacobian, MAT_GLOBAL_SUM, &given));
    // The shift may have added diagonal entries.
    check(MatCopy(jacobian, matrix_.get(),
                  own.nz_used == given.nz_used ? SAME_NONZERO_PATTERN : SUBSET_NONZERO_PATTERN));
  }
  check(MatScale(matrix_.get(), -1));
  if (mass == nullptr) {
    check(MatShift(matrix_.get(), shift));
  } else {
    Owned<Vec> shifts;
    check(VecDuplicate(mass, shifts.out()));
    check(VecAXPBY(shifts.get(), shift, 0, mass));
    check(MatDiagonalSet(matrix_.get(), shifts.get(), ADD_VALUES));
  }
  if (type_ == MATAIJ) return get();
  // Not every conversion can refill its result, and the solvers hold on to the first.
  Owned<Mat> fresh;
  check_options(
      [&] { return MatConvert(matrix_.get(), type_.c_str(), MAT_INITIAL_MATRIX, fresh.out()); });
  if (converted_) {
    check(MatCopy(fresh.get(), converted_.get(), SAME_NONZERO_PATTERN));
  } else {
    converted_ = std::move(fresh);
  }
  return get();
}

ShiftedSolver::ShiftedSolver(const Comm& comm, std::size_t local_size, const Geometry& geometry,
                             const char* prefix, double tolerance)
    : choice_(geometry),
      tolerance_(tolerance),
      matrix_(geometry, prefix),
      b_(comm, local_size),
      x_(comm, local_size) {
  check(KSPCreate(comm.get(), ksp_.out()));
  check(KSPSetOptionsPrefix(ksp_.get(), prefix));
}

void ShiftedSolver::set(double shift, Mat jacobian, Mat products) {
  const bool is_first = matrix_.get() == nullptr;
  Mat matrix = matrix_.set(shift, jacobian, mass_ ? b_.on(mass_->data()) : nullptr);
  shift_ = shift;
  // PETSc takes a pivot below 2e-14 for zero, whatever the unit of time.
  constexpr double least_unscaled_shift = 1e-6;
  const bool is_scaled = products == nullptr && shift > 0 && shift < least_unscaled_shift;
  factor_ = is_scaled ? 1 / power_of_two_below(shift) : 1;
  if (factor_ != 1) check(MatScale(matrix, factor_));
  check(KSPSetOperators(ksp_.get(), products != nullptr ? products : matrix, matrix));
  // A row with no mass is as stiff as with no shift.
  const double least_shift = mass_ ? 0 : shift;
  if (!is_first) return choice_.follow(jacobian, least_shift);
  choice_.choose(ksp_.get(), jacobian, least_shift, tolerance_, products != nullptr);
  check_true_residual(ksp_.get());
  check_options([&] { return KSPSetUp(ksp_.get()); });
}

bool ShiftedSolver::solve(const double* b, double* x) {
  const auto call = [&] { return KSPSolve(ksp_.get(), b_.on(b), x_.on(x)); };
  // Some options fail only when they are used.
  std::exchange(has_solved_, true) ? check(call()) : check_options(call);
  if (factor_ != 1) check(VecScale(x_.on(x), factor_));
  KSPConvergedReason reason{};
  check(KSPGetConvergedReason(ksp_.get(), &reason));
  return reason > 0 && !has_failed_check(ksp_.get());
}

}  // namespace tarry
