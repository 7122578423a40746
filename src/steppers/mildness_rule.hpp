#pragma once

#include "steppers/stiffness_rule.hpp"

namespace tarry {

/// Decides between exponential Adams and the explicit Dormand-Prince pair, from counts alone.
///
/// The pair needs no engine, and takes longer steps where stability lets it. It gets a spell when
/// its longest stable step would clearly beat the pace of the usual method, with enough work left
/// to repay a trial. The spell lasts while it has credit, as one of `StiffnessRule` does. In a
/// report, the radius is that of the whole right-hand side.
///
/// It gets none where the linear part oscillates. Nothing damps the pair's errors there, so they
/// add up, while an exponential step makes none in that part.
class MildnessRule {
 public:
  /// `size` is that of the state, and `past` the time for which the history keeps it, in fewer
  /// nodes if it `is_thinned`.
  MildnessRule(double size, double past, bool is_thinned = false)
      : size_(size), past_(past), is_thinned_(is_thinned) {}

  [[nodiscard]] bool is_explicit() const { return is_explicit_; }
  /// Whether the report of the next step should have a radius.
  [[nodiscard]] bool wants_radius() const;
  /// Whether it should also say if the linear part oscillates, which needs the assembled matrix.
  [[nodiscard]] bool asks_about_waves(double radius) const;
  /// Of the pair. At the very edge of stability its steps would fail, and leave ripples.
  [[nodiscard]] double longest_step() const;

  /// Both return whether the method changes. `error` is that of the step's verdict.
  bool accept(const StepReport& step, double error);
  bool reject();

  void transfer(const Archive& archive);

 private:
  bool accept_usual(const StepReport& step);
  [[nodiscard]] bool history_fits(double h) const;
  [[nodiscard]] bool is_at_rest(const StepReport& step) const;
  bool pay(double earned);
  void clear_window();

  double size_;
  double past_;
  bool is_thinned_;
  bool is_explicit_ = false;
  double patience_ = 1;  ///< each radius or spell that does not pay raises it
  double radius_ = 0;
  double spell_factor_ = 1;  ///< of the longest spell

  // Since the last radius.
  double steps_ = 0;
  double span_ = 0;
  double spent_ = 0;
  bool is_worth_a_trial_ = false;

  // Of a spell.
  double credit_ = 0;  ///< in its own steps
  double wait_ = 0;    ///< for the next radius
  double spell_steps_ = 0;
  double usual_step_ = 0;
  double usual_cost_ = 1;
};

}  // namespace tarry
