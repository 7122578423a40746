#pragma once

#include <petscksp.h>

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "algebra/solver_choice.hpp"
#include "core/petsc.hpp"

namespace tarry {

/// shift * I - J, the matrix of an implicit step. It has the unknowns of a point as its blocks, and
/// the format that `-dm_mat_type` names under `prefix`.
class ShiftedMatrix {
 public:
  ShiftedMatrix(const Geometry& geometry, const char* prefix);

  /// Collective. `jacobian` has the same pattern at every call. A `mass` takes the place of I.
  Mat set(double shift, Mat jacobian, Vec mass = nullptr);
  [[nodiscard]] Mat get() const { return (converted_ ? converted_ : matrix_).get(); }

 private:
  const char* prefix_;
  PetscInt block_size_ = 1;
  std::string type_;
  Owned<Mat> matrix_;
  Owned<Mat> converted_;  ///< null for the usual format
};

/// Solves (shift * I - J) x = b through a KSP, which keeps its factorisation until `set` is called.
class ShiftedSolver {
 public:
  ShiftedSolver(const Comm& comm, std::size_t local_size, const Geometry& geometry,
                const char* prefix, double tolerance = 1e-10);

  /// From now on a diagonal of ones and zeros takes the place of I.
  void set_mass(std::vector<double> mass) { mass_ = std::move(mass); }

  // All collective.
  /// If `jacobian` lacks terms, `products` is the whole shifted matrix, at every call.
  void set(double shift, Mat jacobian, Mat products = nullptr);
  /// False if the solve fails; `linear_failure` then says why.
  [[nodiscard]] bool solve(const double* b, double* x);

  [[nodiscard]] double shift() const { return shift_; }
  [[nodiscard]] KSP ksp() const { return ksp_.get(); }

 private:
  SolverChoice choice_;
  double tolerance_;
  double shift_ = 0;
  double factor_ = 1;  ///< on the matrix that the KSP has
  bool has_solved_ = false;
  ShiftedMatrix matrix_;
  Owned<KSP> ksp_;
  ArrayVec b_;
  ArrayVec x_;
  std::optional<std::vector<double>> mass_;
};

}  // namespace tarry
