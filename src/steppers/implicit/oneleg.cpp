#include "steppers/implicit/oneleg.hpp"

#include <fmt/format.h>
#include <petscsnes.h>

#include <tarry/error.hpp>

#include "algebra/combine.hpp"
#include "algebra/newton.hpp"
#include "algebra/shifted_matrix.hpp"
#include "steppers/implicit/jacobian_kinds.hpp"
#include "steppers/implicit/jacobian_shell.hpp"
#include "steppers/implicit/newton_matrix.hpp"
#include "steppers/implicit/oneleg_scheme.hpp"
#include "steppers/ring.hpp"

namespace tarry {
namespace {

OneLegScheme choose_scheme(const StepperSetup& setup) {
  const auto setting = setup.options.take("-ts_oneleg_scheme");
  if (!setting) return setup.order == 1 ? OneLegScheme::euler() : OneLegScheme::bdf2();
  OneLegScheme scheme = OneLegScheme::read(*setting);
  const auto order = setup.options.take({"-ts_order", "-ts_oneleg_order"});
  if (order && setup.order != scheme.order()) {
    order->refuse(fmt::format("is {}, and the scheme has order {}; leave it out", order->value,
                              scheme.order()));
  }
  if (!scheme.is_a_stable()) {
    setup.warnings.push_back(fmt::format(
        "the one-leg scheme {} is not A-stable, so a stiff equation limits its step", scheme.name));
  }
  return scheme;
}

/// With the averaged state U as its unknown, a step solves shift * U - known = F(t, U, z).
class OneLeg final : public Stepper {
 public:
  explicit OneLeg(const StepperSetup& setup)
      : system_(setup.system), scheme_(choose_scheme(setup)), delayed_(scheme_.rho.size()) {
    const auto kind = setup.options.take("-ts_oneleg_interpolation");
    is_averaged_ = !kind || kind->choice(std::array<std::string, 2>{"averaged", "direct"}) == 0;
    check(SNESCreate(system_.comm.get(), snes_.out()));
    check(SNESSetOptionsPrefix(snes_.get(), setup.options.forward()));
    // Fixed steps have no tolerance, so Newton goes to near rounding, in any units.
    constexpr double no_absolute = 1e-300;
    constexpr double reduction = 1e-10;
    constexpr double least_change = 1e-11;
    check(SNESSetTolerances(snes_.get(), no_absolute, reduction, least_change, PETSC_DEFAULT,
                            PETSC_DEFAULT));
    check_options([&] { return SNESSetFromOptions(snes_.get()); });
  }

  [[nodiscard]] Traits traits() const override {
    const auto delayed = static_cast<double>(delayed_.size() + 1) * system_.delayed_states();
    return {.least_steps = scheme_.steps(),
            .work_states = 10 + delayed + implicit_solver_states(system_),
            .knows_state_ahead = false};
  }

  [[nodiscard]] std::string describe() const override {
    std::string text = fmt::format("scheme {} of order {}, {} interpolation", scheme_.name,
                                   scheme_.order(), is_averaged_ ? "averaged" : "direct");
    if (!vectors_) return text;
    return text + fmt::format("\n{} Newton iterations; linear solver: {}", iterations_,
                              describe_linear_solver(ksp()));
  }

  void restart(Step& step) override {
    allocate(step);
    if (is_averaged_) step.save_delayed(step.t(), step.u(), recycle_oldest(delayed_));
  }

  Verdict attempt(Step& step) override {
    // Backward Euler starts, since it leaves no stiff error for the later steps to carry.
    const OneLegScheme& scheme = step.nodes(scheme_.steps()) < scheme_.steps() ? starter_ : scheme_;
    const auto k = static_cast<std::size_t>(scheme.steps());
    const auto combine_back = [&](auto weight, Array& out, std::initializer_list<Scaled> also) {
      std::vector<Scaled> parts(also);
      for (std::size_t j = 0; j < k; ++j)
        parts.push_back({weight(j), step.node(k - 1 - j).values.data()});
      combine(parts, out.data(), out.size());
    };
    const double a = scheme.rho[k];
    const double b = scheme.sigma[k];
    step_ = &step;
    time_ = step.t();
    for (std::size_t j = 0; j <= k; ++j)
      time_ += scheme.sigma[j] * (step.time(static_cast<int>(j + 1 - k)) - step.t());
    if (is_averaged_) average_delayed(step, scheme);

    std::ranges::copy(step.u(), next_.begin());
    step.constrain(step.time(1), next_);
    combine_back([&](std::size_t j) { return scheme.sigma[j]; }, average_, {{b, next_.data()}});
    if (b == 0) {
      evaluate(average_, residual_);
      combine_back([&](std::size_t j) { return -scheme.rho[j] / a; }, next_,
                   {{step.h() / a, residual_.data()}});
    } else {
      shift_ = a / (b * step.h());
      combine_back(
          [&](std::size_t j) { return shift_ * scheme.sigma[j] - scheme.rho[j] / step.h(); },
          known_, {});
      solve(step);
      combine_back([&](std::size_t j) { return -scheme.sigma[j] / b; }, next_,
                   {{1 / b, average_.data()}});
    }
    step.constrain(step.time(1), next_);
    std::ranges::copy(next_, step.propose().begin());
    return {};
  }

  void accept() override {}

  bool transfer(const Archive& archive, Step& step) override {
    archive.require_version("oneleg", 1);
    if (!archive.matches("scheme", scheme_.name + (is_averaged_ ? " averaged" : " direct")))
      return false;
    allocate(step);
    if (!is_averaged_) return true;
    std::vector<Step::Delayed*> copies;
    for (Step::Delayed& copy : delayed_) copies.push_back(&copy);
    return step.transfer(archive, copies);
  }

 private:
  void allocate(const Step& step) {
    if (known_.data() != nullptr) return;
    for (Array* array : {&known_, &average_, &next_, &residual_}) *array = Array(step.u().size());
  }

  /// Filtered by sigma as the stiff term is, the delayed term cannot win over it at any frequency.
  void average_delayed(Step& step, const OneLegScheme& scheme) {
    step.save_delayed(step.time(1), step.u(), recycle_oldest(delayed_));
    averaged_.resize(delayed_[0].size());
    for (std::size_t i = 0; i < averaged_.size(); ++i) {
      if (averaged_[i].data() == nullptr) averaged_[i] = Array(delayed_[0][i].size());
      std::vector<Scaled> parts;
      for (int back = 0; back <= scheme.steps(); ++back)
        parts.push_back({scheme.sigma[scheme.steps() - back], delayed_[back][i].data()});
      combine(parts, averaged_[i].data(), averaged_[i].size());
    }
  }

  [[nodiscard]] const Step::Delayed* held() const { return is_averaged_ ? &averaged_ : nullptr; }
  void evaluate(std::span<const double> u, std::span<double> f) {
    if (step_->has_renewal()) {
      std::ranges::copy(u, next_.begin());
      step_->constrain(time_, next_);
      u = next_;
    }
    step_->rate(time_, u, f, held());
  }

  [[nodiscard]] KSP ksp() const {
    KSP inner = nullptr;
    check(SNESGetKSP(snes_.get(), &inner));
    return inner;
  }

  /// Returns the Jacobian.
  Mat update_matrix(std::span<const double> u) {
    const bool is_fixed = jacobian_is_linear_part(system_);
    Mat jacobian = is_fixed ? system_.linear.entries() : step_->jacobian(time_, u, held());
    if (!is_fixed || matrix_shift_ != shift_) {
      matrix_.set(shift_, jacobian);
      choice_.follow(jacobian, shift_);
    }
    matrix_shift_ = shift_;
    if (products_) products_->set(shift_, time_, u, held());
    return jacobian;
  }

  static PetscErrorCode residual(SNES /*snes*/, Vec x, Vec f, void* context) {
    auto& self = *static_cast<OneLeg*>(context);
    return self.guard_.run([&] {
      const Entries<const double> u(x);
      const Entries<double> out(f);
      self.evaluate(u.values(), out.values());
      combine(std::array{Scaled{self.shift_, u.values().data()}, Scaled{-1, self.known_.data()},
                         Scaled{-1, out.values().data()}},
              out.values().data(), out.values().size());
      self.step_->clear_dirichlet(out.values());
    });
  }

  static PetscErrorCode jacobian(SNES /*snes*/, Vec x, Mat outer, Mat inner, void* context) {
    auto& self = *static_cast<OneLeg*>(context);
    return self.guard_.run([&] {
      self.update_matrix(Entries<const double>(x).values());
      refresh_operator(outer, inner);
    });
  }

  void solve(Step& step) {
    const bool is_first = !vectors_;
    if (is_first) {
      vectors_.emplace(std::array{ArrayVec(system_.comm, average_.size()),
                                  ArrayVec(system_.comm, average_.size())});
      const bool lacks_terms = jacobian_lacks_terms(system_);
      prepare_newton(snes_.get(), choice_, update_matrix(average_), shift_, lacks_terms);
      Mat outer =
          lacks_terms ? products_.emplace(matrix_.get(), step, guard_).get() : matrix_.get();
      check(SNESSetFunction(snes_.get(), (*vectors_)[1].on(residual_.data()), residual, this));
      check(SNESSetJacobian(snes_.get(), outer, matrix_.get(), jacobian, this));
    }
    const auto iterate = [&] {
      return guard_.finish(SNESSolve(snes_.get(), nullptr, (*vectors_)[0].on(average_.data())));
    };
    // A preconditioner that cannot serve shows only when it is first set up.
    is_first ? check_options(iterate) : check(iterate());
    SNESConvergedReason reason{};
    PetscInt iterations = 0;
    check(SNESGetConvergedReason(snes_.get(), &reason));
    check(SNESGetIterationNumber(snes_.get(), &iterations));
    iterations_ += iterations;
    if (!has_failed_check(snes_.get()) && (reason > 0 || !step.is_finite())) return;
    throw SolveError(fmt::format("at t = {:.9g} {}", step.t(), newton_failure(snes_.get())));
  }

  const System& system_;
  OneLegScheme scheme_;
  OneLegScheme starter_ = OneLegScheme::euler();
  bool is_averaged_ = true;
  std::vector<Step::Delayed> delayed_;  ///< at the nodes, newest first
  Step::Delayed averaged_;
  Array known_;
  Array average_;
  Array next_;
  Array residual_;
  // What the callbacks see of the step.
  Step* step_ = nullptr;
  double time_ = 0;
  double shift_ = 0;

  double matrix_shift_ = 0;
  ShiftedMatrix matrix_;
  SolverChoice choice_{system_.geometry()};
  std::optional<std::array<ArrayVec, 2>> vectors_;
  std::optional<JacobianShell> products_;
  Owned<SNES> snes_;
  CallbackGuard guard_;
  std::int64_t iterations_ = 0;
};

}  // namespace

std::unique_ptr<Stepper> make_one_leg(const StepperSetup& setup) {
  return std::make_unique<OneLeg>(setup);
}

}  // namespace tarry
