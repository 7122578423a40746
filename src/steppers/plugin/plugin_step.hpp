#pragma once

#include <initializer_list>
#include <optional>
#include <span>
#include <string>

#include <tarry/plugin.hpp>

#include "steppers/implicit/stage_solver.hpp"
#include "steppers/plugin/modal_calls.hpp"
#include "steppers/plugin/shifted_solvers.hpp"
#include "steppers/stepper.hpp"

namespace tarry {

/// What a plug-in sees of a `Step`, with the solvers and the engine that tarry lends it.
class PluginStep final : public plugin::Step {
 public:
  static constexpr double work_states = 4;

  PluginStep(const plugin::Method& method, const StepperSetup& setup);

  /// Borrows `step` from now on.
  void restart(tarry::Step& step);
  void begin();
  /// Returns the result of the attempt, with its Dirichlet entries.
  std::span<const double> finish();
  /// Why a solve of this attempt has failed, if one has.
  [[nodiscard]] const std::string& failure() const { return failure_; }
  /// Null for a method with no exponent.
  [[nodiscard]] ModalCalls* modal() { return modal_ ? &*modal_ : nullptr; }
  [[nodiscard]] const ModalCalls* modal() const { return modal_ ? &*modal_ : nullptr; }
  /// Lines for `-ts_view`, each after a line break.
  [[nodiscard]] std::string describe() const;

  [[nodiscard]] double t() const override { return step_->t(); }
  [[nodiscard]] double h() const override { return step_->h(); }
  [[nodiscard]] std::span<const double> u() const override { return step_->u(); }
  std::span<double> result() override { return result_; }
  std::span<double> error() override { return error_; }
  [[nodiscard]] bool is_adaptive() const override { return step_->is_adaptive(); }

  void rate(double time, std::span<const double> state, std::span<double> f) override;
  void forcing(double time, std::span<const double> state, std::span<double> g) override;
  void linear_times(std::span<const double> v, std::span<double> out) override;
  void jacobian_times(double time, std::span<const double> state, std::span<const double> v,
                      std::span<double> out) override;
  void sum(std::span<double> values) override { system_.comm.sum(values); }

  void solve_linear(double factor, std::span<const double> b, std::span<double> x) override;
  void solve_jacobian(double factor, std::span<const double> b, std::span<double> x) override;
  void solve_implicit(double time, double factor, std::span<const double> b,
                      std::span<double> x) override;

  std::span<const double> u_modes() override { return modal_for("u_modes").u_modes(); }
  std::span<double> result_modes() override { return modal_for("result_modes").result_modes(); }
  void to_modes(std::span<const double> state, std::span<double> modes) override;
  void to_state(std::span<const double> modes, std::span<double> state) override;
  void remainder(double time, std::span<const double> modes, std::span<double> out) override;
  void phi(double tau, std::span<const plugin::PhiTerm> terms, std::span<double> out) override;

 private:
  [[noreturn]] void refuse(const char* call, const std::string& cause) const;
  /// A wrong length may show on one rank alone, so it throws a plain `Error`.
  void require_lengths(const char* call, std::size_t wanted,
                       std::initializer_list<std::size_t> lengths) const;
  ModalCalls& modal_for(const char* call);
  std::span<const double> constrained(double time, std::span<const double> state);
  /// `factor` times `v`, with zeros at the Dirichlet entries.
  std::span<double> free_part(double factor, std::span<const double> v);
  void solve_shifted(ShiftedSolvers::Matrix matrix, double factor, std::span<const double> b,
                     std::span<double> x);

  std::string name_;
  const System& system_;
  std::optional<ModalCalls> modal_;
  const char* prefix_;
  ShiftedSolvers shifted_;
  std::optional<StageSolver> newton_;
  tarry::Step* step_ = nullptr;
  Array result_;
  Array error_;
  Array stage_;
  Array free_part_;
  std::string failure_;
};

}  // namespace tarry
