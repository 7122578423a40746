#pragma once

#include <petscsnes.h>

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "algebra/shifted_matrix.hpp"
#include "steppers/implicit/jacobian_shell.hpp"
#include "steppers/step.hpp"

namespace tarry {

/// Solves shift * U - known = F(time, U) to near rounding, through a SNES. Calls are collective.
class StageSolver {
 public:
  struct Equation {
    double time = 0;
    double shift = 0;
    std::span<const double> known;
    const Step::Delayed* held = nullptr;  ///< as for `Step::rate`
  };

  /// @throws InputError for a bad option under `prefix`.
  StageSolver(const System& system, const char* prefix);
  StageSolver(const StageSolver&) = delete;
  StageSolver& operator=(const StageSolver&) = delete;

  /// `u` holds the first guess and the Dirichlet data. A `step` must be the same at every call.
  [[nodiscard]] bool solve(Step& step, const Equation& equation, std::span<double> u);
  /// Why the last solve has failed, and what may help.
  [[nodiscard]] std::string failure() const;
  /// Whether that was a linear solve's check, so that a state which is not finite is no cause.
  [[nodiscard]] bool has_failed_check() const;

  /// A line for `-ts_view` after a line break, if there has been a solve.
  [[nodiscard]] std::string describe() const;

 private:
  static PetscErrorCode residual(SNES snes, Vec x, Vec f, void* context);
  static PetscErrorCode jacobian(SNES snes, Vec x, Mat outer, Mat inner, void* context);
  void evaluate(std::span<const double> u, std::span<double> f);
  /// Returns the Jacobian.
  Mat update_matrix(std::span<const double> u);
  void set_up(std::span<const double> u);

  const System& system_;
  Owned<DM> dm_;
  // What the callbacks see.
  Step* step_ = nullptr;
  Equation equation_;

  Array residual_;
  Array renewed_;
  double matrix_shift_ = 0;
  ShiftedMatrix matrix_;
  SolverChoice choice_{system_.geometry()};
  std::optional<std::array<ArrayVec, 2>> vectors_;
  std::optional<JacobianShell> products_;
  Owned<SNES> snes_;
  CallbackGuard guard_;
  std::int64_t iterations_ = 0;
};

}  // namespace tarry
