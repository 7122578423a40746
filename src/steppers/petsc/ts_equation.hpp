#pragma once

#include <petscts.h>

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "algebra/shifted_matrix.hpp"
#include "steppers/implicit/jacobian_shell.hpp"
#include "steppers/step.hpp"

namespace tarry {

/// Which terms a type solves for.
enum class Implicit : std::uint8_t { nothing, linear, everything };

/// An equation as the callbacks of a TS. Calls are collective.
class TsEquation {
 public:
  TsEquation(const System& system, Implicit implicit, const char* prefix);

  /// Before `ts` reads its options. It borrows `ts`.
  void attach(TS ts, std::string_view type);
  /// Allocates, and chooses the solvers. All later evaluations go through `step`.
  void set_up(Step& step);

  [[nodiscard]] bool solves() const { return implicit_ != Implicit::nothing; }
  [[nodiscard]] SNES snes() const;

  /// Returns the code of `TSStep`, or throws what a callback has thrown.
  [[nodiscard]] PetscErrorCode take_step();
  /// A step in which there is nothing to solve, and `kept_stage` stands in for an evaluation.
  void replay_step();
  /// The half step of BDF, or the last rate of RK, with which it may begin.
  [[nodiscard]] std::span<double> kept_stage() { return kept_stage_; }

 private:
  std::span<const double> constrained(double t, Vec u);
  [[nodiscard]] bool has_fixed_jacobian() const;
  Mat jacobian_at(double t, std::span<const double> u);

  static PetscErrorCode explicit_part(TS ts, double t, Vec u, Vec f, void* context);
  static PetscErrorCode implicit_part(TS ts, double t, Vec u, Vec velocity, Vec f, void* context);
  static PetscErrorCode implicit_jacobian(TS ts, double t, Vec u, Vec velocity, double shift,
                                          Mat outer, Mat inner, void* context);
  static PetscErrorCode after_stage(TS ts, double time, PetscInt stage, Vec* result);

  const System& system_;
  Implicit implicit_;
  TS ts_ = nullptr;
  Step* step_ = nullptr;
  ShiftedMatrix matrix_;
  SolverChoice choice_;
  bool needs_products_ = false;
  std::optional<JacobianShell> products_;
  double shift_ = 0;
  Array work_;
  Array source_;
  Array kept_stage_;
  bool keeps_rate_ = false;
  bool is_replaying_ = false;
  CallbackGuard guard_;
};

}  // namespace tarry
