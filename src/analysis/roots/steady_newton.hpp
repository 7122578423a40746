#pragma once

#include <petscsnes.h>

#include <optional>
#include <span>
#include <vector>

#include "analysis/delay_system.hpp"
#include "analysis/roots/poles.hpp"
#include "core/array.hpp"
#include "core/infinity.hpp"
#include "delays/frozen_history.hpp"

namespace tarry {

/// Solves du/dt = 0 for a past at rest, by damped Newton steps. Calls are collective.
///
/// The Jacobian J is singular where there is a symmetry or a conserved total. So a step applies
/// (s - J)^-1 (-J) (s - J)^-1 with a small shift s. That is Newton's step for the modes far from
/// zero, and moves nothing along those at zero.
///
/// SNES sees each unknown over its size, and each rate over the size of its terms. Otherwise its
/// line search would depend on their units, and the rounding of one rate could hide another.
class SteadyNewton {
 public:
  /// It works in `u`, which holds the guess. `prefix` is that of the options of SNES and KSP.
  SteadyNewton(FrozenHistory& held, std::span<double> u, const char* prefix);

  /// False if it ends at a state that is not steady.
  bool solve();
  /// Implicit Euler steps that grow, for the equation with its delays set to zero. They bring a
  /// poor guess near a state that attracts it. An entry that would pass a barrier stops short.
  void relax(std::span<const Barrier> barriers);
  /// A singularity between `guess` and the last state.
  std::optional<Pole> pole_from(std::span<const double> guess);

  /// Whether any linear solve has succeeded.
  [[nodiscard]] bool has_solved_linear() const { return has_solved_linear_; }
  /// The largest rate at the last state.
  [[nodiscard]] double residual() const;
  /// For each unknown, the size at which it would balance the terms of its rate at the last state.
  /// One that is zero comes with the rounding of that.
  std::vector<double> natural_sizes();

 private:
  // Levels of `imbalance_`.
  static constexpr double settled = 1e-14;
  static constexpr double good_enough = 1e-10;
  /// An unknown counts as no smaller than this share of its guess.
  static constexpr double least_share = 1e-6;

  /// False if the rates are not defined at `u`.
  bool rates_at(std::span<const double> u, std::span<double> rates);
  /// The same, and linearises there.
  bool look_at(std::span<const double> u);
  [[nodiscard]] std::vector<double> terms_at(std::span<const double> u, double floor) const;
  [[nodiscard]] double imbalance_at(std::span<const double> u, double floor) const;
  void choose_units();
  /// The state that a vector of SNES stands for.
  [[nodiscard]] Array unscaled(Vec scaled) const;
  void round_to_zero();

  // PETSc's callbacks.
  static PetscErrorCode evaluate(SNES snes, Vec u, Vec f, void* context);
  static PetscErrorCode test(SNES snes, PetscInt steps, double size, double change, double norm,
                             SNESConvergedReason* reason, void* context);
  static PetscErrorCode linearise(SNES snes, Vec u, Mat slope, Mat inner, void* context);
  static PetscErrorCode step(PC pc, Vec f, Vec y);

  FrozenHistory& held_;
  const Comm& comm_ = held_.system().comm;
  EntryOrder order_ = held_.system().layout.order();
  std::span<double> u_;
  const char* prefix_;
  double size_;                     ///< of the guess
  std::vector<double> typical_;     ///< the same, by unknown
  std::vector<double> units_;       ///< in which SNES has each unknown
  std::vector<double> rate_units_;  ///< and its rate
  double share_ = 0;                ///< s, over the rate of the system
  /// The residual beside the terms that make it up, at the unknown where that is worst.
  double imbalance_ = infinity;
  double last_norm_ = 0;
  bool has_solved_linear_ = false;
  Array seen_{u_.size()};
  Array rates_{u_.size()};
  std::optional<DelaySystem> system_;  ///< at `seen_`
  ArrayVec view_{comm_, u_.size()};
  Owned<Vec> function_;
  Owned<SNES> snes_;
  Owned<Mat> slope_;
  CallbackGuard guard_;
};

}  // namespace tarry
