#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "algebra/block_solver.hpp"
#include "algebra/matrix_product.hpp"
#include "core/array.hpp"
#include "core/petsc.hpp"
#include "history/history.hpp"
#include "system/system.hpp"

namespace tarry {

/// The lines at one time, on the state as it is at each call.
struct AlgebraicLines {
  std::function<void(std::span<double> out)> evaluate;  ///< into a whole state
  std::function<Mat()> jacobian;                        ///< of F
  const StateData& state;                               ///< that either has last read
};

/// Newton's method for the algebraic entries of a state. It keeps its matrix for as long as the
/// changes shrink quickly, and damps a step after which they do not. Where the matrix lacks terms
/// it preconditions GMRES, which takes differences. Calls are collective, and all ranks get the
/// same answers.
class AlgebraicSolver {
 public:
  using Lines = AlgebraicLines;

  /// `system` must outlive it. `tolerance` is the run's relative one.
  AlgebraicSolver(const System& system, double tolerance);

  /// Solves from the values in `u`, which may be far off. Returns why it fails, if so.
  std::optional<std::string> solve(const Lines& lines, double t, std::span<double> u);
  /// The same on the branch that the newest segment of `past` is on. `u` may be one of its nodes.
  std::optional<std::string> follow(const Lines& lines, History& past, double t,
                                    std::span<double> u);

  /// Writes a sample of what rounding does to the algebraic entries of the solution `u`.
  void find_rounding(const Lines& lines, std::span<double> u, std::span<double> out);

 private:
  /// The largest moduli of a change and of the values before and after it, by unknown.
  struct Sizes {
    std::vector<double> changes;
    std::vector<double> values;
  };

  bool iterate(bool is_far);
  /// After a jump, takes short steps until the solution on the present branch is near.
  bool approach();
  void extrapolate(History& past, double t, int most_nodes_used);
  void remember(double t);
  void renew_matrix();
  void refuse_free_constant(Mat jacobian);
  void find_residual(std::span<double> out);
  /// Finds `change_` from `residual_`, to an error of about `enough`.
  Sizes correct(double enough);
  void refine(const Sizes& sizes, double enough);
  static PetscErrorCode multiply(Mat shell, Vec in, Vec out);
  [[nodiscard]] Sizes measure() const;
  [[nodiscard]] std::vector<double> largest(std::span<const double> values) const;
  /// Writes the size of the terms of each line.
  void measure_terms(Mat jacobian, std::span<double> out);
  /// Whether no unknown's residual is above the rounding of its terms, and above `allowed`.
  [[nodiscard]] bool is_small(std::span<const double> residuals,
                              std::span<const double> allowed) const;
  /// Sets the algebraic entries to `from` + `length` * `along`.
  void move(std::span<const double> from, double length, std::span<const double> along);
  void gather(std::span<const double> state, std::span<double> out) const;
  [[nodiscard]] std::string name_worst() const;

  const System& system_;
  std::span<const std::size_t> entries_;
  double tolerance_;
  BlockSolver block_;
  MatrixProduct product_;
  const Lines* lines_ = nullptr;  ///< during a solve
  std::span<double> u_;           ///< likewise

  Array whole_;  ///< a state; the others have a value for each entry
  Array residual_;
  Array change_;
  Array base_;
  Array step_;  ///< from there
  Array last_;
  std::optional<double> last_time_;
  std::vector<double> peaks_;  ///< by unknown
  std::vector<double> terms_;  ///< likewise, where the matrix was made
  std::size_t worst_ = 0;      ///< the unknown that was furthest from its solution
  double noise_;               ///< the relative change that rounding has been seen to explain
  bool has_aged_ = false;

  // For GMRES.
  Owned<Mat> shell_;
  Owned<KSP> gmres_;
  ArrayVec given_view_;
  ArrayVec solved_view_;
  CallbackGuard guard_;
  Array centre_;
  Array units_;
  Array given_;
  Array moved_;
};

}  // namespace tarry
