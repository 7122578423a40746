#include "steppers/exponential/expadams.hpp"

#include <algorithm>

#include "steppers/ring.hpp"

namespace tarry {

std::unique_ptr<Stepper> make_exponential_adams(const StepperSetup& setup) {
  return (setup.adaptive ? make_adaptive_adams : make_fixed_adams)(setup, Exponent::Kind::linear);
}

std::unique_ptr<Stepper> make_classical_adams(const StepperSetup& setup) {
  return make_fixed_adams(setup, Exponent::Kind::zero);
}

ExponentialAdams::ExponentialAdams(const StepperSetup& setup, Exponent::Kind kind, int depth)
    : exponent_(setup, kind), samples_(static_cast<std::size_t>(depth)) {}

Traits ExponentialAdams::traits_with(int smoothness, int least_steps, int more_states) const {
  const auto depth = static_cast<double>(samples_.size());
  double states = exponent_.work_states() + 3 + depth + more_states;
  if (const StandIn* stand_in = exponent_.stand_in()) states += stand_in->moves() ? 1 + depth : 1;
  return {.smoothness = smoothness,
          .least_steps = least_steps,
          .work_states = states,
          .engine = exponent_.engine_name(),
          .overlaps = true,
          .has_transform = exponent_.has_transform()};
}

void ExponentialAdams::allocate(Step& step) {
  if (exponent_.kind() == Exponent::Kind::jacobian) exponent_.linearise(step);
  modes_ = Array(engine().size());
  next_modes_ = Array(engine().size());
  work_ = Array(step.u().size());
  const StandIn* stand_in = exponent_.stand_in();
  rate_modes_ = stand_in != nullptr ? Array(engine().size()) : Array();
  for (Sample& kept : samples_) {
    kept.modes = Array(engine().size());
    kept.state = stand_in != nullptr && stand_in->moves() ? Array(engine().size()) : Array();
  }
}

void ExponentialAdams::prepare(Step& step) {
  if (exponent_.follow(step) || work_.data() == nullptr) allocate(step);
}

void ExponentialAdams::restart(Step& step) {
  exponent_.reconsider(step);
  prepare(step);
  engine().to_modes(step.u(), modes_);
  known_ = 0;
  start_is_sampled_ = false;
}

bool ExponentialAdams::transfer(const Archive& archive, Step& step) {
  archive.require_version("expadams", 1);
  if (!exponent_.transfer_stand_in(archive.part("stand_in"))) return false;
  prepare(step);
  if (exponent_.kind() == Exponent::Kind::jacobian) {
    // The next step begins with this, and a later run could not find the last Jacobian again.
    if (!std::exchange(samples_are_rates_, true) && !archive.is_reading()) add_products(step, 1);
  }
  archive.row("known", known_, start_is_sampled_);
  std::vector<double> times;
  for (const Sample& kept : samples_) times.push_back(kept.t);
  archive.exactly("times", times);
  Archive::Arrays modes{modes_};
  for (std::size_t i = 0; i < samples_.size(); ++i) {
    samples_[i].t = times[i];
    if (static_cast<int>(i) < known_) modes.emplace_back(samples_[i].modes);
  }
  if (const StandIn* stand_in = exponent_.stand_in(); stand_in != nullptr && stand_in->moves()) {
    for (int i = 0; i < known_; ++i) modes.emplace_back(samples_[i].state);
  }
  exponent_.transfer_modes(archive.part("modes"), modes, work_);
  exponent_.transfer(archive);
  return true;
}

void ExponentialAdams::sample(Step& step, double t, std::span<const double> u,
                              const double* u_modes, Sample& out) {
  exponent_.remainder(step, t, u, work_);
  out.t = t;
  if (exponent_.stand_in() == nullptr) return engine().to_modes(work_, out.modes);
  engine().to_modes(work_, rate_modes_);
  engine().add_product(-1, u_modes, rate_modes_.data(), out.modes);
}

ExponentialAdams::Sample& ExponentialAdams::shift_samples() {
  known_ = std::min(known_ + 1, static_cast<int>(samples_.size()));
  return recycle_oldest(samples_);
}

void ExponentialAdams::sample_start(Step& step) {
  if (start_is_sampled_) return;
  if (exponent_.kind() == Exponent::Kind::jacobian) relinearise(step);
  sample(step, step.t(), step.u(), modes_.data(), shift_samples());
  if (StandIn* stand_in = exponent_.stand_in()) follow_diffusion(step, *stand_in);
  start_is_sampled_ = true;
}

/// When the stand-in moves, the samples become those that it would have left.
void ExponentialAdams::follow_diffusion(Step& step, StandIn& stand_in) {
  if (!stand_in.moves()) return;
  std::ranges::copy(modes_, samples_[0].state.begin());
  if (!stand_in.review(step)) return;
  const auto add_to_samples = [&](double factor) {
    for (Sample& kept : std::span(samples_).first(static_cast<std::size_t>(known_)))
      engine().add_product(factor, kept.state.data(), kept.modes.data(), kept.modes);
  };
  add_to_samples(1);
  stand_in.centre();
  engine().update();
  add_to_samples(-1);
}

/// The samples before this step follow the new Jacobian, whose engine has the state as its modes.
void ExponentialAdams::relinearise(Step& step) {
  if (!std::exchange(samples_are_rates_, false)) add_products(step, 1);
  exponent_.linearise(step);
  add_products(step, -1);
}

void ExponentialAdams::add_products(const Step& step, double factor) {
  for (int i = 0; i < std::min(known_, static_cast<int>(samples_.size()) - 1); ++i) {
    exponent_.add_product(factor, step.node(static_cast<std::size_t>(i) + 1).values,
                          samples_[i].modes);
  }
}

Coefficients ExponentialAdams::sample_nodes(const Step& step, int count) const {
  Coefficients nodes{};
  for (int i = 0; i < count; ++i) nodes[i] = (samples_[i].t - step.t()) / step.h();
  return nodes;
}

std::span<const ExponentialAdams::Sample* const> ExponentialAdams::newest(int count,
                                                                          const Sample* also) {
  for (int i = 0; i < count; ++i) chosen_[i] = &samples_[i];
  chosen_[count] = also;
  return std::span(chosen_).first(static_cast<std::size_t>(also != nullptr ? count + 1 : count));
}

std::span<const PhiTerm> ExponentialAdams::terms_for(const Step& step,
                                                     std::span<const Sample* const> samples,
                                                     double steps) {
  const double t = step.t();
  const double h = step.h();
  Coefficients nodes{};
  for (std::size_t i = 0; i < samples.size(); ++i) nodes[i] = (samples[i]->t - t) / h;
  terms_[0] = {{1}, modes_.data()};
  for (std::size_t i = 0; i < samples.size(); ++i) {
    terms_[i + 1] = integrated(lagrange_polynomial({nodes.data(), samples.size()}, i),
                               samples[i]->modes.data(), h, steps);
  }
  return {terms_.data(), samples.size() + 1};
}

void ExponentialAdams::advance(const Step& step, std::span<const Sample* const> samples,
                               double steps, std::span<double> out, double tolerance) {
  engine().apply(steps * step.h(), terms_for(step, samples, steps), nullptr, out, tolerance);
}

}  // namespace tarry
