#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "algebra/balance.hpp"
#include "algebra/chebyshev_solver.hpp"
#include "algebra/point_blocks.hpp"
#include "algebra/shifted_matrix.hpp"

namespace tarry {

class Archive;
struct System;
class ErrorNorm;
class Options;

/// The memory of the Jacobian and of the default solver for it, as a multiple of one state.
double implicit_solver_states(const System& system);

/// Solves with shift * M - J to the few digits that Newton's method needs: by Chebyshev's iteration
/// where that is cheap and the user tunes no solver, and otherwise through KSP. All is collective.
class NewtonMatrix {
 public:
  /// An extrapolation through seven nodes magnifies what a solve leaves by the inverse of this.
  static constexpr double usual_reduction = 1.0 / 127;

  /// @throws InputError for a bad option.
  NewtonMatrix(const System& system, Options& options);

  [[nodiscard]] static bool could_iterate(const System& system);

  /// It solves in the units of the norm's present balance.
  void set(double shift, Mat jacobian, const ErrorNorm& norm);
  /// Keeps the Jacobian for another shift. False if it needs `set` to come near enough.
  [[nodiscard]] bool move_to(double shift);
  [[nodiscard]] double shift() const { return shift_; }
  /// The residual falls by `reduction` at least.
  [[nodiscard]] bool solve(const double* b, double* x, double reduction);

  [[nodiscard]] bool iterates() const { return iterates_; }
  /// Of a step that solves with it, as `Stepper::cost`, on the average of the last ones.
  [[nodiscard]] double cost() const;
  void count_step();

  /// After `set`, writes its Jacobian, which has aged. Or reads that into the present one, which
  /// serves as it is on other ranks.
  void transfer(const Archive& archive, const ErrorNorm& norm,
                const std::function<Mat()>& present_jacobian);

  /// Lines for `-ts_view`, each after a line break.
  [[nodiscard]] std::string describe() const;

 private:
  [[nodiscard]] bool suits_chebyshev(double shift) const;
  void load(double shift, Mat jacobian, const ErrorNorm& norm);
  /// Multiplies the algebraic rows of a right-hand side as those of the matrix were.
  const double* with_lines_scaled(const double* b);
  [[nodiscard]] bool solve_balanced(const double* b, double* x, double reduction);

  const System& system_;
  const char* prefix_;
  bool may_iterate_;
  Mat jacobian_ = nullptr;
  std::optional<ChebyshevSolver> chebyshev_;
  std::optional<ShiftedSolver> ksp_;
  std::optional<PointBlocks> lines_;
  Array scaled_;
  std::vector<double> units_;
  std::optional<Balance> balance_;  ///< by those, if there are any
  Array balanced_;
  bool iterates_ = false;
  double spent_ = 0;      ///< by KSP in the step under way
  double mean_cost_ = 0;  ///< of KSP
  double shift_ = 0;
  double least_shift_ = 0;  ///< at or below which the iteration has failed
  std::int64_t jacobians_ = 0;
  std::int64_t set_ups_ = 0;
};

}  // namespace tarry
