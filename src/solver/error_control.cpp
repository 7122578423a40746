#include "solver/error_control.hpp"

#include <fmt/format.h>

#include <cmath>

#include <tarry/error.hpp>

#include "solver/diagnosis.hpp"

namespace tarry {
namespace {

/// A rejected step of at most this many shortest steps cannot be cut any further.
constexpr double stalled_multiple = 1.25;
/// The same at t = 0 with no delay, where times have no rounding.
constexpr double least_step = 1e-300;

}  // namespace

ErrorControl::ErrorControl(Evaluator& evaluator, const Settings& settings, const Traits& traits)
    : evaluator_(evaluator), has_transform_(traits.has_transform), undershoots_(evaluator) {
  if (settings.adaptive) norm_.emplace(evaluator.system(), settings.tolerances);
  if (settings.adaptive || has_transform_) ground_.emplace(evaluator, settings.tolerances.relative);
  if (settings.checks_defect) defect_.emplace(evaluator);
}

bool ErrorControl::review_ground(Step& step) {
  if (!ground_) return false;
  const bool has_changed = ground_->review();
  step.set_bare_ground(ground_->is_bare());
  if (!has_changed) return false;
  if (has_transform_ && ground_->is_fertile()) ground_->clear_rounding();
  apply_ground(step);
  return has_transform_;
}

void ErrorControl::apply_ground(Step& step) {
  const bool is_fertile = ground_ && ground_->is_fertile();
  step.set_fertile_ground(is_fertile);
  if (norm_) norm_->follow_points(is_fertile);
}

void ErrorControl::prepare(Step& step, bool restarts) {
  if (!norm_) return;
  if (restarts) {
    norm_->unsettle();
    norm_->weigh(step.u(), step.u());
    step.reduce({});
    norm_->update_balance();
  }
  undershoots_.review(step);
  noise_.review(step);
}

void ErrorControl::examine(Step& step) {
  if (!(defect_ ? defect_->see(step) : step.is_finite())) throw fault_error(evaluator_, step.t());
}

void ErrorControl::accept() {
  if (norm_) norm_->accept();
  if (ground_) ground_->accept();
  noise_.accept();
  undershoots_.accept();
}

bool ErrorControl::reject(Step& step, const Verdict& verdict) {
  noise_.reject();
  step.norm().unsettle();
  const double shortest = evaluator_.system().resolution().shortest_step(step.t());
  const bool is_shortest = step.h() <= stalled_multiple * shortest + least_step;
  if (undershoots_.reject(step, is_shortest)) return true;
  if (!is_shortest) return false;
  if (!std::isfinite(verdict.error) && !step.is_finite()) throw fault_error(evaluator_, step.t());
  if (!step.norm().allow_jump()) throw stalled_error(evaluator_, step);
  return false;
}

void ErrorControl::conclude() {
  if (const auto complaint = defect_ ? defect_->complaint() : std::nullopt) {
    throw SolveError(fmt::format(
        "the fixed steps are far off: {}; lower dt, or leave it out to have the error controlled",
        *complaint));
  }
}

void ErrorControl::transfer_ground(const Archive& archive, Step& step) {
  if (!ground_ || (archive.is_reading() && !archive.has("looks"))) return;
  ground_->transfer(archive);
  apply_ground(step);
}

void ErrorControl::transfer(const Archive& archive) {
  if (norm_) {
    norm_->transfer(archive.part("norm"));
    noise_.transfer(archive.part("noise"));
    undershoots_.transfer(archive.part("undershoots"), norm_->scales().size());
  }
  if (defect_ && (!archive.is_reading() || archive.has("defect/steps")))
    defect_->transfer(archive.part("defect"));
}

}  // namespace tarry
