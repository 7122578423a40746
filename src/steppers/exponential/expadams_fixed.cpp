#include <fmt/format.h>

#include <algorithm>

#include "steppers/exponential/expadams.hpp"
#include "steppers/exponential/start_block.hpp"

namespace tarry {
namespace {

/// The k-step method of the paper, of order k: one evaluation of g for each step.
class FixedAdams final : public ExponentialAdams {
 public:
  FixedAdams(const StepperSetup& setup, Exponent::Kind kind)
      : ExponentialAdams(setup, kind, setup.order.value()), order_(*setup.order) {}

  [[nodiscard]] Traits traits() const override { return traits_with(order_, order_, 0); }

  [[nodiscard]] std::string describe() const override {
    return fmt::format("order {}\n{}", order_, exponent_.describe());
  }

  Verdict attempt(Step& step) override {
    sample_start(step);
    if (known_ < order_) {
      start_block(step);
    } else {
      advance(step, newest(order_), 1, next_modes_, 0);
      engine().to_state(next_modes_, work_);
      step.constrain(step.time(1), work_);
      std::ranges::copy(work_, step.propose().begin());
      start_is_sampled_ = false;
    }
    step.set_stencil(order_ + 1);
    return {};
  }

  void accept() override { std::swap(modes_, next_modes_); }

 private:
  void start_block(Step& step) {
    for (int ahead = 1; ahead < order_; ++ahead) {
      Sample& guess = shift_samples();
      guess.t = step.time(ahead);
      std::ranges::copy(samples_[1].modes, guess.modes.begin());
    }
    const auto improve = [&](int ahead, std::span<double> out) {
      advance(step, newest(order_), ahead, next_modes_, 0);
      engine().to_state(next_modes_, out);
    };
    solve_start_block(step, order_ - 1, order_ + 1, work_, improve,
                      [&](int ahead, std::span<const double> node) {
                        sample(step, step.time(ahead), node, nullptr, samples_[order_ - 1 - ahead]);
                      });
  }

  int order_;
};

}  // namespace

std::unique_ptr<Stepper> make_fixed_adams(const StepperSetup& setup, Exponent::Kind kind) {
  return std::make_unique<FixedAdams>(setup, kind);
}

}  // namespace tarry
