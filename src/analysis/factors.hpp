#pragma once

#include <petscksp.h>

#include <string_view>

#include "core/petsc.hpp"

namespace tarry {

/// Collective. Gives `ksp` an LU factorisation that pivots, since the matrices of an analysis are
/// indefinite, and then reads its options. `dimension` is that of the domain.
/// @throws InputError for a bad option.
void choose_factorisation(KSP ksp, int dimension, const char* prefix);

/// Solves with one matrix. Calls are collective.
class Factors {
 public:
  Factors(const Comm& comm, const Owned<Mat>& matrix, int dimension, const char* prefix);

  /// False if the matrix is singular, or an iterative solver fails.
  [[nodiscard]] bool solve(const double* b, double* x, bool is_transposed = false);

 private:
  void move_to_plain_factors();

  Comm comm_;
  std::size_t size_;
  Owned<KSP> ksp_;
  ArrayVec b_;
  ArrayVec x_;
  bool is_set_up_ = false;
  std::int64_t solves_ = 0;
};

/// Throws the `SolveError` for solves that keep failing. `purpose` is as in "of Newton's method".
[[noreturn]] void fail_to_solve(std::string_view purpose);

/// Collective. Whether a symmetric matrix has a Cholesky factorisation.
bool is_positive_definite(Mat matrix);

}  // namespace tarry
