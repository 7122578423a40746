#include "steppers/plugin/plugin_step.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include <tarry/error.hpp>

#include "algebra/combine.hpp"

namespace tarry {
namespace {

std::optional<ModalCalls> modal_calls_for(plugin::Exponent exponent, const StepperSetup& setup) {
  if (exponent == plugin::Exponent::none) return std::nullopt;
  return std::optional<ModalCalls>(
      std::in_place, setup,
      exponent == plugin::Exponent::linear ? Exponent::Kind::linear : Exponent::Kind::jacobian);
}

}  // namespace

PluginStep::PluginStep(const plugin::Method& method, const StepperSetup& setup)
    : name_(method.name),
      system_(setup.system),
      modal_(modal_calls_for(method.exponent, setup)),
      prefix_(setup.options.forward()),
      shifted_(system_, prefix_) {}

void PluginStep::restart(tarry::Step& step) {
  step_ = &step;
  if (modal_) modal_->restart(step);
  if (result_.data() != nullptr) return;
  for (Array* array : {&result_, &stage_, &free_part_}) *array = Array(step.u().size());
  if (step.is_adaptive()) error_ = Array(step.u().size());
}

void PluginStep::begin() {
  failure_.clear();
  shifted_.begin();
  if (modal_) modal_->begin();
}

std::span<const double> PluginStep::finish() {
  if (modal_) modal_->finish(result_);
  step_->constrain(step_->time(1), result_);
  return result_;
}

std::string PluginStep::describe() const {
  return (modal_ ? '\n' + modal_->describe() : "") + shifted_.describe() +
         (newton_ ? newton_->describe() : "");
}

void PluginStep::refuse(const char* call, const std::string& cause) const {
  throw InputError(fmt::format("the method {} calls {} {}", name_, call, cause));
}

void PluginStep::require_lengths(const char* call, std::size_t wanted,
                                 std::initializer_list<std::size_t> lengths) const {
  for (const std::size_t length : lengths) {
    if (length >= wanted) continue;
    throw Error(fmt::format("the method {} calls {} with a vector of {} entries, where it needs {}",
                            name_, call, length, wanted));
  }
}

ModalCalls& PluginStep::modal_for(const char* call) {
  if (!modal_) refuse(call, "without a Method::exponent");
  return *modal_;
}

std::span<const double> PluginStep::constrained(double time, std::span<const double> state) {
  if (!system_.constrain) return state.first(stage_.size());
  std::copy_n(state.begin(), stage_.size(), stage_.begin());
  step_->constrain(time, stage_);
  return stage_;
}

std::span<double> PluginStep::free_part(double factor, std::span<const double> v) {
  combine(std::array{Scaled{factor, v.data()}}, free_part_.data(), free_part_.size());
  step_->clear_dirichlet(free_part_);
  return free_part_;
}

void PluginStep::rate(double time, std::span<const double> state, std::span<double> f) {
  require_lengths("rate", stage_.size(), {state.size(), f.size()});
  step_->rate(time, constrained(time, state), f.first(stage_.size()));
}

void PluginStep::forcing(double time, std::span<const double> state, std::span<double> g) {
  require_lengths("forcing", stage_.size(), {state.size(), g.size()});
  step_->nonlinear_term(time, constrained(time, state), g.first(stage_.size()));
}

void PluginStep::linear_times(std::span<const double> v, std::span<double> out) {
  require_lengths("linear_times", stage_.size(), {v.size(), out.size()});
  std::ranges::fill(out, 0.0);
  step_->add_linear(free_part(1, v), out.first(stage_.size()));
}

void PluginStep::jacobian_times(double time, std::span<const double> state,
                                std::span<const double> v, std::span<double> out) {
  require_lengths("jacobian_times", stage_.size(), {state.size(), v.size(), out.size()});
  state = constrained(time, state);
  out = out.first(stage_.size());
  if (system_.rhs.is_symbolic)
    return step_->jacobian_times(time, state, nullptr, free_part(1, v), out);
  // A program gives the change of F, so the direction must be small beside the state.
  constexpr double root_of_rounding = 1.5e-8;
  v = free_part(1, v);
  std::array<double, 2> peaks{};
  for (std::size_t i = 0; i < state.size(); ++i)
    peaks = {std::max(peaks[0], std::abs(state[i])), std::max(peaks[1], std::abs(v[i]))};
  system_.comm.max(peaks);
  const double scale =
      peaks[1] > 0 ? root_of_rounding * (peaks[0] > 0 ? peaks[0] : 1) / peaks[1] : 1;
  step_->jacobian_times(time, state, nullptr, free_part(scale, v), out);
  combine(std::array{Scaled{1 / scale, out.data()}}, out.data(), out.size());
}

void PluginStep::solve_shifted(ShiftedSolvers::Matrix matrix, double factor,
                               std::span<const double> b, std::span<double> x) {
  const bool is_zero = matrix == ShiftedSolvers::Matrix::linear && !system_.linear.matrix;
  if (is_zero || factor == 0 || !failure_.empty()) {
    std::ranges::copy(free_part(1, b), x.begin());
    return;
  }
  ShiftedSolver& solver = shifted_.get(*step_, matrix, 1 / factor);
  if (solver.solve(free_part(1 / factor, b).data(), x.data())) return;
  failure_ = linear_failure(solver.ksp()) + "; see to -ksp_* and -pc_*, or lower dt";
  std::ranges::fill(x, 0.0);
}

void PluginStep::solve_linear(double factor, std::span<const double> b, std::span<double> x) {
  require_lengths("solve_linear", stage_.size(), {b.size(), x.size()});
  solve_shifted(ShiftedSolvers::Matrix::linear, factor, b, x);
}

void PluginStep::solve_jacobian(double factor, std::span<const double> b, std::span<double> x) {
  require_lengths("solve_jacobian", stage_.size(), {b.size(), x.size()});
  solve_shifted(ShiftedSolvers::Matrix::jacobian, factor, b, x);
}

void PluginStep::solve_implicit(double time, double factor, std::span<const double> b,
                                std::span<double> x) {
  require_lengths("solve_implicit", stage_.size(), {b.size(), x.size()});
  if (!(factor > 0)) refuse("solve_implicit", fmt::format("with a factor of {}", factor));
  if (!failure_.empty()) return;
  if (!newton_) newton_.emplace(system_, prefix_);
  if (modal_) modal_->forget_jacobian();
  x = x.first(stage_.size());
  const std::span<const double> known = free_part(1 / factor, b);
  step_->constrain(time, x);
  if (!newton_->solve(*step_, {.time = time, .shift = 1 / factor, .known = known}, x)) {
    failure_ = newton_->failure();
    std::ranges::copy(step_->u(), x.begin());
  }
  if (step_->has_renewal()) step_->constrain(time, x);
}

void PluginStep::to_modes(std::span<const double> state, std::span<double> modes) {
  ModalCalls& calls = modal_for("to_modes");
  require_lengths("to_modes", stage_.size(), {state.size()});
  require_lengths("to_modes", calls.size(), {modes.size()});
  calls.engine().to_modes(state.first(stage_.size()), modes.first(calls.size()));
}

void PluginStep::to_state(std::span<const double> modes, std::span<double> state) {
  ModalCalls& calls = modal_for("to_state");
  require_lengths("to_state", calls.size(), {modes.size()});
  require_lengths("to_state", stage_.size(), {state.size()});
  calls.engine().to_state(modes.first(calls.size()), state.first(stage_.size()));
}

void PluginStep::remainder(double time, std::span<const double> modes, std::span<double> out) {
  ModalCalls& calls = modal_for("remainder");
  require_lengths("remainder", calls.size(), {modes.size(), out.size()});
  calls.remainder(time, modes.first(calls.size()), out.first(calls.size()));
}

void PluginStep::phi(double tau, std::span<const plugin::PhiTerm> terms, std::span<double> out) {
  ModalCalls& calls = modal_for("phi");
  if (!(tau > 0)) refuse("phi", fmt::format("with a tau of {}", tau));
  if (terms.empty()) refuse("phi", "with no term");
  for (const plugin::PhiTerm& term : terms)
    require_lengths("phi", calls.size(), {term.modes.size(), out.size()});
  calls.phi(tau, terms, out.first(calls.size()));
}

}  // namespace tarry
