#pragma once

#include <optional>
#include <span>
#include <vector>

#include "algebra/combine.hpp"
#include "steppers/implicit/gcr.hpp"
#include "steppers/implicit/newton_matrix.hpp"
#include "steppers/stepper.hpp"

namespace tarry {

/// Newton's method for the new node of a BDF step, which keeps its matrix over many steps for as
/// long as that pays. Calls are collective.
class BdfNewton {
 public:
  /// It stops at an error of `enough`, in the step's norm. @throws InputError for a bad option.
  BdfNewton(const StepperSetup& setup, double enough);

  /// Solves M (shift * u + known) = F(u) at the end of the step, from the guess in `state`, which
  /// is the proposed node. False if it does not converge.
  bool iterate(Step& step, double shift, std::span<const double> known, std::span<double> state,
               bool must_renew);
  /// Whether the last solve began with a new Jacobian.
  [[nodiscard]] bool is_fresh() const { return is_fresh_; }
  /// Call it for each accepted step.
  void age() {
    ++age_;
    matrix_.count_step();
    rate_ += ageing_;
  }
  [[nodiscard]] const NewtonMatrix& matrix() const { return matrix_; }
  void transfer(const Archive& archive, Step& step);

 private:
  void follow_state(Step& step);
  void find_residual(Step& step, double shift, std::span<double> out);
  void weigh_ahead(Step& step);
  std::optional<double> solve(Step& step, std::span<const double> residual,
                              std::span<double> change, double reduction);
  std::optional<double> solve_in_full(Step& step, double shift, double floor);
  std::optional<double> solve_by_products(Step& step, double shift, double floor);
  std::optional<double> solve_by_differences(Step& step, double shift, double floor);
  std::optional<double> solve_from_the_left(Step& step, double shift, double floor);
  /// The whole derivative of the equation, times `direction`.
  void multiply(Step& step, double shift, std::span<const double> direction,
                std::span<double> image);
  /// The same by a difference from the base, for a `direction` of this `size`.
  void take_difference(Step& step, double shift, std::span<const double> direction, double size,
                       std::span<double> image);
  void keep_base();
  /// Writes the sum of `terms` over `f`, which is the first of them and the only one that algebraic
  /// entries get.
  void combine_with_mass(std::span<const Scaled> terms, std::span<double> f);
  void learn_rate(double rate);
  void update_matrix(Step& step, double shift, bool must_renew);

  const System& system_;
  NewtonMatrix matrix_;
  double enough_;
  double nudge_;  ///< the size of a move for differences, in the step's norm

  std::span<const double> known_;
  std::span<double> state_;
  Array residual_;
  Array change_;
  Array base_;  ///< the state about which differences are taken
  Array base_residual_;
  Array product_;
  std::vector<double> lines_;
  Gcr gcr_;

  bool is_fresh_ = false;
  int age_ = 0;  ///< of the Jacobian, in steps
  int extra_iterations_ = 0;
  double ageing_ = 0.01;  ///< what each step adds to the rate
  double rate_ = 1;       ///< at which the changes shrink
};

}  // namespace tarry
