#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include <tarry/tarry.hpp>

#include "steppers/registry.hpp"
#include "support/problems.hpp"
#include "support/worse.hpp"

namespace tarry::test {
namespace {

/// Expects every method in the registry to show each of its orders as `step` is halved. The
/// lowest orders take shorter steps, to be as far into their asymptotic range.
void expect_orders(const Known& known, double step) {
  for (const Method& method : methods()) {
    if (method.steps == Method::Steps::adaptive) continue;
    for (int order = method.least_order; order <= method.most_order; ++order) {
      // PETSc starts its own methods, at a low order, so only their default order is promised.
      if (method.is_petsc && order != method.fixed_order) continue;
      // Its start limits it after a break, and its higher orders have a test of their own.
      if (method.name == "hb" && order > 6) continue;
      const std::string choice = method.is_petsc ? "" : fmt::format("-ts_order {}", order);
      const auto error = [&](double dt) {
        return worst_error(known, fmt::format("-ts_type {} {} -ts_dt {}", method.name, choice, dt));
      };
      const double dt = order <= 4 ? step / 2 : step;
      const double observed = std::log2(error(dt) / error(dt / 2));
      EXPECT_GT(observed, order - 0.35) << method.name << ", order " << order;
      EXPECT_LT(observed, order + 1) << method.name << ", order " << order;
    }
  }
}

TEST(Order, HoldsWhenTheStepDoesNotDivideTheDelay) { expect_orders(smooth_wave(), 0.037); }

// The wave keeps the error above rounding until there are many steps between any two breaks.
TEST(Order, HoldsAfterAKinkedHistoryWithTwoDelays) { expect_orders(kinked_start(20), 0.0047); }

TEST(Tolerance, BoundsTheErrorOfEveryAdaptiveMethod) {
  for (const Known& known :
       {smooth_wave(), smooth_wave(-2, 0.1), smooth_wave(-2, 1e-3), kinked_start()}) {
    for (const Method& method : methods()) {
      if (method.steps == Method::Steps::fixed || method.is_petsc) continue;
      for (const double rtol : {1e-4, 1e-7, 1e-10}) {
        EXPECT_LT(worst_error(known, fmt::format("-ts_type {} -ts_rtol {}", method.name, rtol)),
                  10 * rtol)
            << method.name;
      }
    }
  }
}

TEST(Order, ShowsInTheStepsOfAMethodThatOnlyAdapts) {
  for (const Method& method : methods()) {
    if (method.steps != Method::Steps::adaptive) continue;
    for (int order = method.least_order; order <= method.most_order; ++order) {
      const auto run = [&](double tolerance) {
        const Known known = smooth_wave();
        Solver solver(known.make());
        solver.set_options(fmt::format("-ts_type {0} -ts_order {1} -ts_rtol {2} -ts_atol {2}",
                                       method.name, order, tolerance));
        double worst = 0;
        int steps = 0;  // after the start's short ones
        solver.add_monitor([&](double t, std::span<const double> u) {
          steps += t > 1 ? 1 : 0;
          worst = worse(worst, std::abs(u[0] - known.solution(t)));
        });
        solver.advance_to(known.end);
        return std::pair{std::log(worst), std::log(steps)};
      };
      const double loose = std::pow(10, -1.0 - 1.3 * order);
      const auto [coarse, fine] = std::pair{run(loose), run(loose / 100)};
      EXPECT_NEAR((coarse.first - fine.first) / (fine.second - coarse.second), order, 0.6)
          << method.name;
    }
  }
}

TEST(Tolerance, LowersTheErrorOfEveryAdaptiveTypeOfPetsc) {
  for (const Method& method : methods()) {
    if (method.steps == Method::Steps::fixed || !method.is_petsc) continue;
    const auto error = [&](double tolerance) {
      return worst_error(kinked_start(), fmt::format("-ts_type {0} -ts_rtol {1} -ts_atol {1}",
                                                     method.name, tolerance));
    };
    const double loose = error(1e-4);
    EXPECT_LT(loose, 0.02) << method.name;
    EXPECT_LT(error(1e-6), loose / 5) << method.name;
  }
}

TEST(Stiffness, DoesNotRaiseTheErrorOfOneLegOrExponentialMethods) {
  for (const auto& [options, order] : {std::pair{"oneleg -ts_oneleg_scheme euler", 1},
                                       {"oneleg -ts_oneleg_scheme midpoint", 2},
                                       {"oneleg -ts_oneleg_scheme twostep:0.5,0.75", 2},
                                       {"oneleg", 2},
                                       {"expadams", 4},
                                       {"exprosenbrock", 4}}) {
    // The error of extrapolating sin(3t) by one step, which is all that is left in the stiff limit.
    const double bound = 1.01 * std::pow(3 * 0.02, order);
    for (const double linear : {-2.0, -1e2, -1e6, -1e9}) {
      EXPECT_LT(worst_error(smooth_wave(linear), fmt::format("-ts_type {} -ts_dt 0.02", options)),
                bound)
          << options << ", " << linear;
    }
  }
}

TEST(Jacobians, OfTheUserGiveWhatDifferencesDo) {
  const auto fill = [](auto value) {
    return [=](const State& state, Mat matrix) {
      const int row = Comm(MPI_COMM_WORLD).rank();
      check(MatSetValue(matrix, row, row, value(state), INSERT_VALUES));
    };
  };
  const auto solve = [&](bool has_jacobians, std::int64_t& evaluations) {
    Problem problem(MPI_COMM_WORLD, 1);
    const Delay lag = problem.add_delay(1);
    problem.set_rhs([=](const State& state, std::span<double> g) {
      g[0] = -50 * std::pow(state.u()[0], 3) + state.t() * state.delayed(lag)[0];
    });
    problem.set_source([](double t, std::span<double> f) { f[0] = 50 + std::sin(t); });
    problem.set_history([](double, std::span<double> u) { u[0] = 1; });
    if (has_jacobians) {
      problem.set_jacobian(diagonal(0).get(), fill([](const State& state) {
                             return -150 * std::pow(state.u()[0], 2);
                           }));
      problem.set_jacobian(lag, diagonal(0).get(),
                           fill([](const State& state) { return state.t(); }));
      problem.set_time_derivative([=](const State& state, std::span<double> out) {
        out[0] = state.delayed(lag)[0] + std::cos(state.t());
      });
    }
    Solver solver(problem);
    solver.set_options("-ts_type exprosenbrock -ts_order 3 -ts_dt 0.1");
    solver.advance_to(2.5);
    evaluations = solver.rhs_evaluations();
    return Entries<const double>(solver.solution()).values()[0];
  };
  std::array<std::int64_t, 2> evaluations{};
  EXPECT_NEAR(solve(true, evaluations[0]), solve(false, evaluations[1]), 1e-9);
  EXPECT_LT(evaluations[0], evaluations[1]);
}

/// Ralston's method.
class Ralston final : public plugin::Stepper {
  void attempt(plugin::Step& step) override {
    const double h = step.h();
    std::array<double, 2> slopes{};
    step.rate(step.t(), step.u(), {slopes.data(), 1});
    step.result()[0] = step.u()[0] + 2 * h / 3 * slopes[0];
    step.rate(step.t() + 2 * h / 3, step.result(), {&slopes[1], 1});
    step.result()[0] = step.u()[0] + h * (slopes[0] + 3 * slopes[1]) / 4;
  }
};

const plugin::Method ralston{"ralston", "Ralston's method", 2, false,
                             [] { return std::make_unique<Ralston>(); }};

/// Adams and Bashforth's two-step method, which has its order only if it hears of accepted steps.
class TwoStep final : public plugin::Stepper {
  struct Slope {
    double t = 0;
    double value = 0;
  };
  void restart() override { before_.reset(); }
  void attempt(plugin::Step& step) override {
    now_.t = step.t();
    step.rate(now_.t, step.u(), {&now_.value, 1});
    const double bend = before_ ? (now_.value - before_->value) / (now_.t - before_->t) : 0;
    step.result()[0] = step.u()[0] + step.h() * (now_.value + step.h() / 2 * bend);
  }
  void accept() override { before_ = now_; }

  Slope now_;
  std::optional<Slope> before_;
};

/// A Taylor method, which has order 2 only with the true Jacobian.
class Taylor final : public plugin::Stepper {
  void attempt(plugin::Step& step) override {
    const double h = step.h();
    std::array<double, 1> slope{};
    std::array<double, 1> bend{};
    step.rate(step.t() + h / 2, step.u(), slope);
    step.jacobian_times(step.t(), step.u(), slope, bend);
    step.result()[0] = step.u()[0] + h * (slope[0] + h / 2 * bend[0]);
  }
};

/// Registers them before any test, so that those above measure them like any other method.
struct Plugins final : testing::Environment {
  void SetUp() override {
    plugin::register_stepper(ralston);
    plugin::register_stepper({"taylor", "", 2, false, [] { return std::make_unique<Taylor>(); }});
    plugin::register_stepper({"twostep", "", 2, false, [] { return std::make_unique<TwoStep>(); }});
  }
};
[[maybe_unused]] const auto* const plugins = testing::AddGlobalTestEnvironment(new Plugins);

TEST(Plugin, ForgetsItsPastAtAJump) {
  Problem problem(MPI_COMM_WORLD, 1);
  problem.set_rhs([](const State& state, std::span<double> g) { g[0] = state.t() < 1 ? 1 : 5; });
  problem.set_initial([](std::span<double> u) { u[0] = 0; });
  problem.add_break(1);
  Solver solver(problem);
  solver.set_options("-ts_type twostep -ts_dt 0.1");
  solver.advance_to(2);
  EXPECT_NEAR(Entries<const double>(solver.solution()).values()[0], 6, 1e-12);
}

TEST(Plugin, IsInTheRegistryOnce) {
  EXPECT_THROW(plugin::register_stepper(ralston), InputError);
  for (const std::string name : {"ralston", "twostep"})
    EXPECT_EQ(std::ranges::count(methods(), name, &Method::name), 1) << name;
}

}  // namespace
}  // namespace tarry::test
