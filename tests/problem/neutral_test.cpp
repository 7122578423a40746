#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <tuple>
#include <vector>

#include <tarry/tarry.hpp>

#include "core/comm.hpp"
#include "core/petsc.hpp"
#include "support/scratch.hpp"

namespace tarry::test {
namespace {

// u' = -u + c u'(t - lag) from the history 1, whose slope jumps at every multiple of the lag.
constexpr double neutral_share = -0.7;
constexpr double neutral_lag = 0.6;

/// After each multiple the solution is exp(-s) times a polynomial in the time s since then.
double neutral_solution(double t) {
  std::vector<double> powers{1};
  const auto value = [&](double s) {
    double sum = 0;
    for (std::size_t j = powers.size(); j-- > 0;) sum = sum * s + powers[j];
    return sum * std::exp(-s);
  };
  const auto returns = static_cast<int>(t / neutral_lag);
  for (int k = 0; k < returns; ++k) {
    std::vector<double> next{value(neutral_lag)};
    powers.push_back(0);
    for (std::size_t j = 1; j < powers.size(); ++j)
      next.push_back(neutral_share * (powers[j] - powers[j - 1] / static_cast<double>(j)));
    powers = next;
  }
  return value(t - returns * neutral_lag);
}

Problem constant_neutral() {
  Problem problem(MPI_COMM_WORLD, 1);
  const Delay slope = problem.add_slope(problem.add_delay(neutral_lag));
  problem.set_rhs([=](const State& state, std::span<double> g) {
    g[0] = neutral_share * state.delayed(slope)[0] - state.u()[0];
  });
  problem.set_history([](double, std::span<double> u) { u[0] = 1; });
  problem.set_history_slope([](double, std::span<double> rate) { rate[0] = 0; });
  return problem;
}

/// The same on the clock 2 (exp(t/2) - 1), so that the delay varies and no step reads a node.
Problem varying_neutral() {
  Problem problem(MPI_COMM_WORLD, 1);
  const auto earlier = [](double t) { return 2 * std::log(std::exp(t / 2) - neutral_lag / 2); };
  const Delay slope = problem.add_slope(problem.add_varying_delay(
      [=](const State& state) { return earlier(state.t()); }, {0.2, 1, false}));
  problem.set_rhs([=](const State& state, std::span<double> g) {
    const double then = state.delayed(slope)[0] * std::exp(-earlier(state.t()) / 2);
    g[0] = std::exp(state.t() / 2) * (neutral_share * then - state.u()[0]);
  });
  problem.set_history([](double, std::span<double> u) { u[0] = 1; });
  problem.set_history_slope([](double, std::span<double> rate) { rate[0] = 0; });
  return problem;
}

double first_entry(Solver& solver) { return Entries<const double>(solver.solution()).values()[0]; }

struct NeutralRun {
  double error;  ///< the largest at a few times, so that no change of sign passes for an order
  double steps;
};

NeutralRun run_neutral(bool varies, const std::string& options) {
  Solver solver(varies ? varying_neutral() : constant_neutral());
  solver.set_options(options);
  double largest = 0;
  for (const double clock : {1.0, 1.6, 2.2, 2.8}) {
    solver.advance_to(varies ? 2 * std::log(1 + clock / 2) : clock);
    largest = std::max(largest, std::abs(first_entry(solver) - neutral_solution(clock)));
  }
  return {largest, static_cast<double>(solver.steps())};
}

TEST(Neutral, FixedStepsKeepTheirOrderAcrossJumpsOfTheSlope) {
  const std::vector<std::tuple<std::string, int, double>> methods{{"expadams -ts_order 2", 2, 0.01},
                                                                  {"expadams -ts_order 4", 4, 0.01},
                                                                  {"arkimex", 3, 0.02},
                                                                  {"imexbdf -ts_order 2", 2, 0.01},
                                                                  {"imexbdf -ts_order 3", 3, 0.01},
                                                                  {"oneleg", 2, 0.01},
                                                                  {"adams -ts_order 3", 3, 0.01},
                                                                  {"dp5", 5, 0.05},
                                                                  {"hb", 5, 0.02},
                                                                  {"rk -ts_rk_type 3bs", 3, 0.02}};
  for (const bool varies : {false, true}) {
    for (const auto& [method, order, dt] : methods) {
      const auto run = [&, type = method](double step) {
        return run_neutral(varies, "-ts_type " + type + " -ts_dt " + std::to_string(step));
      };
      // Each span between breaks takes whole steps, so their number is the measure.
      const NeutralRun coarse = run(dt);
      const NeutralRun fine = run(dt / 4);
      EXPECT_GT(std::log(coarse.error / fine.error) / std::log(fine.steps / coarse.steps),
                order - 0.3)
          << method << (varies ? ", varying delay" : "");
    }
  }
}

TEST(Neutral, AdaptiveStepsMeetTheirTolerance) {
  for (const std::string method : {"expadams", "exprosenbrock", "vbdf", "hb", "dp5", "rk"}) {
    for (const bool varies : {false, true})
      EXPECT_LT(run_neutral(varies, "-ts_rtol 1e-9 -ts_type " + method).error, 1e-7) << method;
  }
}

TEST(Neutral, AJumpSendsNoImpulse) {
  Problem problem = constant_neutral();
  problem.add_event(
      {.name = "dose", .at = {0.25}, .set = [](const State&, std::span<double> u) { u[0] += 2; }});
  Solver solver(problem);
  solver.set_options("-ts_rtol 1e-10");
  solver.advance_to(3);
  EXPECT_NEAR(first_entry(solver), neutral_solution(3) + 2 * neutral_solution(2.75), 1e-8);
}

TEST(Neutral, LinksReadTheSlopesOfOtherRanks) {
  const Comm comm(MPI_COMM_WORLD);
  Problem problem(MPI_COMM_WORLD, 1);
  const Delay slope =
      problem.add_slope(problem.add_links({(comm.rank() + 1) % comm.size()}, std::vector{0.7}));
  problem.set_rhs([=](const State& state, std::span<double> g) {
    g[0] = std::cos(state.t()) + (state.delayed(slope)[0] - std::cos(state.t() - 0.7)) / 2;
  });
  problem.set_history_by_entry([](double t, std::size_t) { return std::sin(t); });
  EXPECT_THROW(Solver(problem).advance_to(1), InputError);
  problem.set_history_slope_by_entry([](double t, std::size_t) { return std::cos(t); });
  Solver solver(problem);
  solver.set_options("-ts_rtol 1e-10");
  solver.advance_to(3);
  EXPECT_NEAR(first_entry(solver), std::sin(3), 1e-8);
}

TEST(Neutral, StabilityGivesTheEssentialSpectrum) {
  const Stability found(constant_neutral(), "-roots_count 1");
  EXPECT_NEAR(found.essential().value_or(0), std::log(-neutral_share) / neutral_lag, 1e-7);
  EXPECT_TRUE(found.is_stable());
}

using NeutralInCheckpoints = InScratchFolder;

TEST_F(NeutralInCheckpoints, ServeAsAHistoryWithTheirBreaks) {
  const std::string file = "neutral.h5";
  Solver first(constant_neutral());
  first.set_options("-ts_rtol 1e-10");
  first.advance_to(1.4);
  first.save(file);
  Problem later = constant_neutral();
  later.set_history_from(file);
  Solver solver(later);
  solver.set_options("-ts_rtol 1e-10");
  solver.advance_to(1.5);
  EXPECT_NEAR(first_entry(solver), neutral_solution(2.9), 1e-8);
}

}  // namespace
}  // namespace tarry::test
