#pragma once

#include <array>
#include <span>
#include <vector>

#include "steppers/step.hpp"
#include "system/varying_diffusion.hpp"

namespace tarry {

/// A constant diffusion L that stands in for one that varies, so that a transform serves it.
///
/// The remainder F - L u is then as stiff as L, but smaller by the factor `spread`. An exponential
/// Adams method bears that at order 2, and at a higher order only in the modes that are not too
/// stiff.
class StandIn {
 public:
  /// As `Stepper::cost`. A step evaluates all of F, and takes L u from it.
  static constexpr double step_cost = 1.5;

  /// `linear` lends L all but its structure.
  StandIn(const VaryingDiffusion& diffusion, Operator linear);
  StandIn(const StandIn&) = delete;
  StandIn& operator=(const StandIn&) = delete;

  /// Whether the steps still grow out of the initial layer. That is made of stiff modes, so a low
  /// order there says nothing of the rest of the run.
  [[nodiscard]] static bool is_starting(const Step& step);

  /// As `growth_for`, for the error of an order.
  [[nodiscard]] static double growth(double error, int order, double safety);

  [[nodiscard]] const Operator& linear() const { return linear_; }
  /// Whether L may change from step to step.
  [[nodiscard]] bool moves() const { return diffusion_.changes; }

  /// Collective. At a restart: sets L, and returns whether it serves.
  bool begin(Step& step);
  /// Collective. At the start of any other step: returns whether L should be centred again.
  bool review(Step& step);
  /// Moves L to the middle of the ranges.
  void centre();
  /// Whether a coefficient has come to vary too much.
  [[nodiscard]] bool is_outgrown() const { return is_outgrown_; }

  /// The largest |a - a0| / a0, where a0 stands in for a. It is below 1.
  [[nodiscard]] double spread() const { return spread_; }
  /// From order 1 on, the -h lambda up to which a mode may have that order. It may be infinite.
  [[nodiscard]] std::span<const double> most_stiffness() const { return most_stiffness_; }
  /// The factor by which a correction may understate the error.
  [[nodiscard]] double shortfall() const;

  void transfer(const Archive& archive);

 private:
  [[nodiscard]] bool is_within(double contrast) const;
  [[nodiscard]] double present_spread() const;
  void set_spread(double spread);

  const VaryingDiffusion& diffusion_;
  Operator linear_;
  std::vector<double*> coefficients_;  ///< of its structure
  std::vector<VaryingDiffusion::Range> ranges_;
  double spread_ = 0;
  std::array<double, 8> most_stiffness_{};
  int until_review_ = 0;
  bool is_outgrown_ = false;
};

}  // namespace tarry
