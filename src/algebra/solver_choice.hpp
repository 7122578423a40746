#pragma once

// Which KSP solves with shift * I - J.

#include <petscksp.h>

#include <cstdint>
#include <memory>
#include <string>
#include <utility>

#include "algebra/geometry.hpp"
#include "core/comm.hpp"

namespace tarry {

bool has_type(PC pc, const char* type);
/// Whether it solves with complete factors.
bool is_direct(PC pc);

/// Whether the default is sparse factors, for a matrix of that global size.
bool is_worth_factorising(std::int64_t size, int dimension, int ranks);

/// Keeps a KSP suited to shift * I - J as both change. Options outrank its choices. Calls are
/// collective, and throw `InputError` for a bad option.
class SolverChoice {
 public:
  explicit SolverChoice(Geometry geometry) : geometry_(std::move(geometry)) {}

  /// Gives `ksp`, which it borrows and which has its matrix, a method, and then reads its options.
  /// The solves are for corrections, so their tolerance is relative.
  void choose(KSP ksp, Mat jacobian, double shift, double tolerance,
              bool only_preconditions = false);
  /// For each later matrix. Chooses and builds the preconditioner anew if the stiffness has moved
  /// far. It does nothing before `choose`.
  void follow(Mat jacobian, double shift);

 private:
  void choose_preconditioner(Mat jacobian, double stiffness);
  /// Returns false if it would diverge.
  bool try_multigrid();
  void lend_dm();

  Geometry geometry_;
  std::shared_ptr<_p_DM> dm_;  ///< made only for multigrid, or for options that might use it
  KSP ksp_ = nullptr;
  double stiffness_ = 0;  ///< for which the preconditioner was chosen
  bool has_usual_format_ = true;
  bool is_named_ = false;  ///< options ask for a certain preconditioner
};

/// The format that `-dm_mat_type` names under `prefix`. @throws InputError
std::string matrix_type(const char* prefix);

/// Collective. `dm` is the one that `pc` has been given, if any. @throws InputError for a bad one.
void read_preconditioner_options(PC pc, DM dm = nullptr);

/// Collective. Tries the KSP options under `prefix`, so that a bad one is refused before a run.
void try_linear_options(const Comm& comm, const Geometry& geometry, const char* prefix);

/// Whether an option under `prefix` would change the solves of a KSP. One that only prints, or
/// that PETSc does not know, would not. @throws InputError for a bad one.
bool tunes_linear_solver(const char* prefix);

/// "preonly with lu, 40 iterations"
std::string describe_linear_solver(KSP ksp);

/// Why the last solve has failed, as in "the linear solver ends with DIVERGED_ITS".
std::string linear_failure(KSP ksp);

}  // namespace tarry
