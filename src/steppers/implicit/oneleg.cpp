#include "steppers/implicit/oneleg.hpp"

#include <fmt/format.h>

#include <tarry/error.hpp>

#include "algebra/combine.hpp"
#include "steppers/implicit/newton_matrix.hpp"
#include "steppers/implicit/oneleg_scheme.hpp"
#include "steppers/implicit/stage_solver.hpp"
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

bool averages_delayed(Options& options) {
  const auto kind = options.take("-ts_oneleg_interpolation");
  return !kind || kind->choice(std::array<std::string, 2>{"averaged", "direct"}) == 0;
}

/// With the averaged state U as its unknown, a step solves shift * U - known = F(t, U, z).
class OneLeg final : public Stepper {
 public:
  explicit OneLeg(const StepperSetup& setup)
      : system_(setup.system),
        scheme_(choose_scheme(setup)),
        is_averaged_(averages_delayed(setup.options)),
        delayed_(scheme_.rho.size()),
        newton_(system_, setup.options.forward()) {}

  [[nodiscard]] Traits traits() const override {
    const auto delayed = static_cast<double>(delayed_.size() + 1) * system_.delayed_states();
    return {.least_steps = scheme_.steps(),
            .work_states = 10 + delayed + implicit_solver_states(system_),
            .knows_state_ahead = false};
  }

  [[nodiscard]] std::string describe() const override {
    return fmt::format("scheme {} of order {}, {} interpolation{}", scheme_.name, scheme_.order(),
                       is_averaged_ ? "averaged" : "direct", newton_.describe());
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
    double time = step.t();
    for (std::size_t j = 0; j <= k; ++j)
      time += scheme.sigma[j] * (step.time(static_cast<int>(j + 1 - k)) - step.t());
    if (is_averaged_) average_delayed(step, scheme);

    std::ranges::copy(step.u(), next_.begin());
    step.constrain(step.time(1), next_);
    combine_back([&](std::size_t j) { return scheme.sigma[j]; }, average_, {{b, next_.data()}});
    if (b == 0) {
      if (step.has_renewal()) step.constrain(time, average_);
      step.rate(time, average_, known_, held());
      combine_back([&](std::size_t j) { return -scheme.rho[j] / a; }, next_,
                   {{step.h() / a, known_.data()}});
    } else {
      const double shift = a / (b * step.h());
      combine_back(
          [&](std::size_t j) { return shift * scheme.sigma[j] - scheme.rho[j] / step.h(); }, known_,
          {});
      // The time loop reports a value that is not finite, which is then the cause.
      if (!newton_.solve(step, {time, shift, known_, held()}, average_) &&
          (newton_.has_failed_check() || step.is_finite()))
        throw SolveError(fmt::format("at t = {:.9g} {}", step.t(), newton_.failure()));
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
    for (Array* array : {&known_, &average_, &next_}) *array = Array(step.u().size());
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

  const System& system_;
  OneLegScheme scheme_;
  OneLegScheme starter_ = OneLegScheme::euler();
  bool is_averaged_;
  std::vector<Step::Delayed> delayed_;  ///< at the nodes, newest first
  Step::Delayed averaged_;
  Array known_;
  Array average_;
  Array next_;
  StageSolver newton_;
};

}  // namespace

std::unique_ptr<Stepper> make_one_leg(const StepperSetup& setup) {
  return std::make_unique<OneLeg>(setup);
}

}  // namespace tarry
