#include "steppers/plugin/modal_calls.hpp"

#include <algorithm>
#include <utility>

namespace tarry {

ModalCalls::ModalCalls(const StepperSetup& setup, Exponent::Kind kind)
    : system_(setup.system), is_adaptive_(setup.adaptive), exponent_(setup, kind) {}

bool ModalCalls::is_diagonal() const {
  return exponent_.has_own_modes() && system_.linear.structure &&
         system_.linear.structure->is_diagonal();
}

void ModalCalls::add_to(Traits& traits) const {
  traits.work_states += exponent_.work_states() + 4;
  if (!is_adaptive_ && is_diagonal()) traits.work_states += PhiFactors::most;
  traits.engine = exponent_.engine_name();
  traits.has_transform = exponent_.has_transform();
}

PhiEngine& ModalCalls::engine() {
  if (exponent_.kind() == Exponent::Kind::jacobian && !std::exchange(is_linearised_, true))
    exponent_.linearise(*step_);
  return exponent_.engine();
}

void ModalCalls::restart(Step& step) {
  step_ = &step;
  time_.reset();
  if (!exponent_.follow(step) && state_.data() != nullptr) return;
  factors_ = {};
  for (Array* array : {&modes_, &next_modes_}) *array = Array(engine().size());
  for (Array* array : {&state_, &image_}) *array = Array(step.u().size());
}

void ModalCalls::begin() {
  // Only a restart changes the basis. This follows the balance of the unknowns.
  exponent_.follow(*step_);
  is_linearised_ = false;
  next_time_.reset();
  factors_.begin(step_->h());
}

void ModalCalls::finish(std::span<double> result) {
  if (next_time_) engine().to_state(next_modes_, result);
}

void ModalCalls::accept() {
  std::swap(modes_, next_modes_);
  time_ = next_time_;
}

void ModalCalls::transfer(const Archive& archive) {
  archive.optional("time_of_modes", time_);
  if (time_) transfer_modes(archive.part("modes"), modes_);
  exponent_.transfer(archive);
}

void ModalCalls::transfer_modes(const Archive& archive, std::span<double> modes) {
  exponent_.transfer_modes(archive, {modes}, image_);
}

std::span<const double> ModalCalls::u_modes() {
  if (std::exchange(time_, step_->t()) != step_->t()) engine().to_modes(step_->u(), modes_);
  return modes_;
}

std::span<double> ModalCalls::result_modes() {
  next_time_ = step_->time(1);
  return next_modes_;
}

void ModalCalls::remainder(double time, std::span<const double> modes, std::span<double> out) {
  PhiEngine& phi_engine = engine();
  const bool is_g = exponent_.kind() == Exponent::Kind::linear;
  if (time == step_->t() && modes.data() == modes_.data()) {
    exponent_.remainder(*step_, time, step_->u(), image_);
  } else if (is_g && phi_engine.fuses_round_trips() && step_->is_pointwise()) {
    if (!fused_) fused_.emplace(*step_);
    if (!fused_->run(*step_, time, phi_engine, {modes, state_, {}, image_, out}))
      step_->find_fault(image_);
    return;
  } else {
    phi_engine.to_state(modes, state_);
    step_->constrain(time, state_);
    exponent_.remainder(*step_, time, state_, image_);
  }
  phi_engine.to_modes(image_, out);
}

void ModalCalls::phi(double tau, std::span<const plugin::PhiTerm> terms, std::span<double> out) {
  terms_.clear();
  for (const plugin::PhiTerm& term : terms) terms_.push_back({term.weights, term.modes.data()});
  if (!is_adaptive_ && is_diagonal() && factors_.apply(engine(), tau, terms_, out)) return;
  // The engine's own error is not estimated again, so it must be a small part of the budget.
  constexpr double share_of_budget = 0.01;
  engine().apply(tau, terms_, nullptr, out,
                 is_adaptive_ ? share_of_budget * step_->norm().even_error() : 0);
}

}  // namespace tarry
