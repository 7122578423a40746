#include "steppers/mildness_rule.hpp"

#include <algorithm>
#include <cmath>

#include "core/archive.hpp"

namespace tarry {
namespace {

/// The pair is stable up to 3.3 times the inverse radius, which power iteration finds a little low.
constexpr double pair_stability_limit = 2.9;
/// Of a step of the pair, as `Stepper::cost`.
constexpr double pair_cost = 1.3;
/// Where accuracy sets both, its steps are up to this many times those of the usual method.
constexpr double most_step_ratio = 2.5;
/// The usual method would take at least this share of a step at which the pair's error is 1.
constexpr double least_step_share = 0.25;
/// A smaller promise does not repay two restarts.
constexpr double least_promise = 1.3;

/// The pace of the usual method is not known before this many steps, nor while the last of them is
/// this many times their mean.
constexpr double least_settling_steps = 24;
constexpr double most_rise = 1.5;

/// A radius costs about three steps. It is measured after this many, or once the engine has added
/// the cost of that many.
constexpr double plain_steps_for_a_radius = 384;
constexpr double engine_cost_for_a_radius = 48;
/// In a spell. The wait doubles, since the first ripples soon correct a radius that was too low.
constexpr double first_pair_wait = 24;
constexpr double longest_pair_wait = 192;

/// With less left, in entries times plain steps, a run ends sooner than a process starts.
constexpr double least_work_left = 1e6;
/// What a step costs whatever its size, in entries.
constexpr double entries_of_overhead = 300;
/// The pair stores five states a step, which a run's estimate of its memory leaves out. This many
/// numbers take 128 MB.
constexpr double most_stored_numbers = 16e6;
constexpr double states_in_a_pair_step = 5;

/// What a spell may lose, and what it may save up for the fast phases of a cycle.
constexpr double first_pair_credit = 20;
constexpr double most_pair_credit = 200;
/// The pace of the usual method is known only from before a spell, and may have risen since. So
/// even one that pays ends after this many steps, and each later one after four times as many.
constexpr double first_spell_steps = 600;

}  // namespace

bool MildnessRule::wants_radius() const {
  if (is_explicit_) return steps_ >= wait_;
  return is_worth_a_trial_ && (steps_ >= patience_ * plain_steps_for_a_radius ||
                               spent_ - steps_ >= patience_ * engine_cost_for_a_radius);
}

bool MildnessRule::asks_about_waves(double radius) const {
  return is_explicit_ || pair_stability_limit * spent_ >= pair_cost * radius * span_;
}

double MildnessRule::longest_step() const {
  return radius_ > 0 ? pair_stability_limit / radius_ : infinity;
}

bool MildnessRule::history_fits(double h) const {
  constexpr double spare_steps = 10;
  // Beyond these, a thinned history takes what the solution needs, whatever the method.
  constexpr double steps_before_thinning = 64;
  const double steps = is_thinned_ ? std::min(past_ / h, steps_before_thinning) : past_ / h;
  return states_in_a_pair_step * size_ * (steps + spare_steps) <= most_stored_numbers;
}

/// The pair's error then tells nothing, as it is all rounding. But any method can take a step that
/// moves the solution by a single tolerance, and an exponential one is stable for it.
bool MildnessRule::is_at_rest(const StepReport& step) const {
  return step.h / (step.change * usual_cost_) > longest_step() / pair_cost;
}

bool MildnessRule::accept(const StepReport& step, double error) {
  ++steps_;
  span_ += step.h;
  spent_ += step.cost;
  if (step.radius) radius_ = *step.radius;
  if (!is_explicit_) return accept_usual(step);
  if (++spell_steps_ > spell_factor_ * first_spell_steps) {
    spell_factor_ *= 4;
    patience_ = 1;
    return pay(-infinity);
  }
  if (step.radius) {
    if (step.oscillates || is_at_rest(step) || !history_fits(span_ / steps_)) return pay(-infinity);
    wait_ = std::min(2 * wait_, longest_pair_wait);
    clear_window();
  }
  // Once the solution has calmed down, the usual method would do better than it did before.
  const double accurate_step = step.h * std::pow(error, -0.2);
  const double usual_pace = std::max(usual_step_, least_step_share * accurate_step) / usual_cost_;
  return pay(step.h / (usual_pace * pair_cost));
}

bool MildnessRule::reject() { return is_explicit_ && pay(0); }

bool MildnessRule::accept_usual(const StepReport& step) {
  const double usual_step = std::max(span_ / steps_, step.h);
  const double pace = std::max(span_ / spent_, step.h / step.cost);
  const bool has_settled = steps_ >= least_settling_steps && step.h <= most_rise * span_ / steps_;
  is_worth_a_trial_ = has_settled && !step.overlaps && history_fits(most_step_ratio * usual_step) &&
                      step.time_left / pace * (size_ + entries_of_overhead) >= least_work_left;
  if (!step.radius) return false;
  usual_step_ = usual_step;
  usual_cost_ = usual_step / pace;
  const double h = std::min(longest_step(), most_step_ratio * usual_step_);
  is_explicit_ = !step.oscillates && !is_at_rest(step) && h / pair_cost >= least_promise * pace &&
                 history_fits(h);
  patience_ *= is_explicit_ ? 4 : 2;
  credit_ = first_pair_credit;
  wait_ = first_pair_wait;
  spell_steps_ = 0;
  clear_window();
  return is_explicit_;
}

bool MildnessRule::pay(double earned) {
  credit_ = std::min(credit_ + earned - 1, most_pair_credit);
  if (credit_ == most_pair_credit) patience_ = 1;
  if (credit_ >= 0) return false;
  is_explicit_ = false;
  credit_ = 0;
  clear_window();
  return true;
}

void MildnessRule::clear_window() {
  steps_ = span_ = spent_ = 0;
  is_worth_a_trial_ = false;
}

void MildnessRule::transfer(const Archive& archive) {
  archive.require_version("mildness_rule", 1);
  archive.value("is_explicit", is_explicit_);
  archive.value("patience", patience_);
  archive.value("radius", radius_);
  archive.value("steps", steps_);
  archive.value("span", span_);
  archive.value("spent", spent_);
  archive.value("is_worth_a_trial", is_worth_a_trial_);
  archive.value("credit", credit_);
  archive.value("spell_factor", spell_factor_);
  archive.value("spell_steps", spell_steps_);
  archive.value("wait", wait_);
  archive.value("usual_step", usual_step_);
  archive.value("usual_cost", usual_cost_);
}

}  // namespace tarry
