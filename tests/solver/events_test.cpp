#include <gtest/gtest.h>

#include <cmath>
#include <span>
#include <stdexcept>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include <tarry/tarry.hpp>

#include "core/comm.hpp"
#include "core/petsc.hpp"
#include "support/scratch.hpp"
#include "support/thrown.hpp"

namespace tarry::test {
namespace {

// u' = -u + 0.4 u(t - 0.7), from 1 with no past. It gains 0.5 at two given times, and 0.8 a `wait`
// after each fall below 0.6.
struct Dosing {
  static constexpr double lag = 0.7;
  static constexpr double gain = 0.4;
  static constexpr double end = 4;
  double wait = 0;

  [[nodiscard]] Problem make() const {
    Problem problem(MPI_COMM_WORLD, 1);
    const Delay delay = problem.add_delay(lag);
    problem.set_rhs([=](const State& state, std::span<double> g) {
      g[0] = gain * state.delayed(delay)[0] - state.u()[0];
    });
    problem.set_history([](double, std::span<double> u) { u[0] = 0; });
    problem.add_event({.name = "first", .at = {0}, .set = adding(1)});
    problem.add_event({.name = "given", .at = {2.3, 0.2}, .set = adding(0.5)});
    problem.add_event({.name = "low",
                       .when = [](const State& state) { return 0.6 - state.u()[0]; },
                       .after = wait,
                       .set = adding(0.8)});
    return problem;
  }

  static Problem::Function adding(double dose) {
    return [=](const State&, std::span<double> u) { u[0] += dose; };
  }

  /// u(end), as a sum of the responses to single doses.
  [[nodiscard]] double exact() const {
    std::vector<std::pair<double, double>> doses{{0, 1}, {0.2, 0.5}, {2.3, 0.5}};
    const auto u = [&](double t) {
      double sum = 0;
      for (const auto& [time, dose] : doses) {
        for (int n = 0; t - time >= n * lag; ++n) {
          const double age = t - time - n * lag;
          sum += dose * std::pow(gain * age, n) / std::tgamma(n + 1) * std::exp(-age);
        }
      }
      return sum;
    };
    constexpr double stride = 0.01;
    for (int k = 0; k < end / stride; ++k) {
      double early = k * stride;
      double late = early + stride;
      if (u(early) < 0.6 || u(late) >= 0.6) continue;
      for (int i = 0; i < 60; ++i)
        (u((early + late) / 2) < 0.6 ? late : early) = (early + late) / 2;
      doses.emplace_back(late + wait, 0.8);
    }
    return u(end);
  }
};

double value_of(Solver& solver) { return Entries<const double>(solver.solution()).values()[0]; }

double error_of(const Dosing& dosing, const std::string& options) {
  Solver solver(dosing.make());
  solver.set_options(options);
  solver.advance_to(Dosing::end);
  return std::abs(value_of(solver) - dosing.exact());
}

TEST(Events, FixedStepsKeepTheirOrderAcrossGivenAndLocatedJumps) {
  // Each step is short enough for the error to keep its sign, and long enough to be above rounding.
  const std::vector<std::tuple<std::string, int, double>> methods{
      {"expadams -ts_order 2", 2, 0.02},      {"expadams -ts_order 4", 4, 0.02},
      {"exprosenbrock -ts_order 3", 3, 0.02}, {"imexbdf -ts_order 2", 2, 0.02},
      {"imexbdf -ts_order 3", 3, 0.02},       {"oneleg", 2, 0.02},
      {"adams -ts_order 3", 3, 0.005},        {"dp5", 5, 0.04},
      {"rk -ts_rk_type 3bs", 3, 0.02}};
  const auto error = [](const std::string& method, double dt) {
    const std::string options = "-ts_type " + method + " -ts_dt " + std::to_string(dt);
    return error_of({0}, options) + error_of({0.13}, options);
  };
  for (const auto& [method, order, dt] : methods)
    EXPECT_GT(std::log2(error(method, dt) / error(method, dt / 4)) / 2, order - 0.3) << method;
}

TEST(Events, AdaptiveStepsMeetTheirTolerance) {
  for (const std::string method :
       {"auto", "expadams", "exprosenbrock", "vbdf", "hb", "dp5", "rk"}) {
    for (const double wait : {0.0, 0.13})
      EXPECT_LT(error_of({wait}, "-ts_rtol 1e-9 -ts_type " + method), 1e-7) << method;
  }
}

using EventsInCheckpoints = InScratchFolder;

TEST_F(EventsInCheckpoints, NoneActsTwiceOrIsLostWhereverTheRunIsBroken) {
  const Dosing dosing{0.13};
  for (const char* options :
       {"-ts_type expadams -ts_rtol 1e-9", "-ts_type exprosenbrock -ts_rtol 1e-9",
        "-ts_type vbdf -ts_rtol 1e-9", "-ts_type hb -ts_rtol 1e-9", "-ts_dt 0.01"}) {
    Solver whole(dosing.make());
    whole.set_options(options);
    whole.advance_to(Dosing::end);
    // On an event, and while an action waits.
    for (const double t : {0.2, whole.events()[2].first.value() - 0.05}) {
      Solver first(dosing.make());
      first.set_options(options);
      first.advance_to(t);
      first.save("events.h5");
      Solver second(dosing.make());
      second.set_options(options);
      second.restore("events.h5");
      second.advance_to(Dosing::end);
      EXPECT_NEAR(value_of(second), dosing.exact(), 1e-7) << options << " from " << t;
      for (std::size_t i = 0; i < 3; ++i)
        EXPECT_EQ(second.events()[i].count, whole.events()[i].count);
    }
  }
  Problem other = dosing.make();
  other.add_event({.name = "more", .at = {3}});
  EXPECT_TRUE(holds(thrown<InputError>([&] { Solver(other).restore("events.h5"); }), "events"));
}

TEST(Events, PausesChangeNothing) {
  Solver whole(Dosing{0.13}.make());
  whole.advance_to(Dosing::end);
  Solver paused(Dosing{0.13}.make());
  while (!paused.advance_to(Dosing::end, [] { return true; })) {
  }
  EXPECT_EQ(value_of(paused), value_of(whole));
  EXPECT_EQ(paused.steps(), whole.steps());
}

TEST(Events, AMonitorSeesBothSidesAndAStopIsFinal) {
  Problem problem = Dosing().make();
  problem.add_event({.name = "halt", .repeats = Repeats{.every = 1, .from = 0.2}, .stop = true});
  Solver solver(problem);
  std::vector<double> seen;
  solver.add_monitor([&](double t, std::span<const double> u) {
    if (t == 0 || t == 0.2) seen.push_back(u[0]);
  });
  for (const double t : {1.0, 2.0}) {
    solver.advance_to(t);
    EXPECT_TRUE(solver.has_stopped());
    EXPECT_EQ(solver.time(), 0.2);
  }
  ASSERT_EQ(seen.size(), 3U);
  EXPECT_EQ(seen[0], 1);
  EXPECT_NEAR(seen[1], std::exp(-0.2), 1e-6);
  EXPECT_EQ(seen[2], seen[1] + 0.5);
  EXPECT_FALSE(solver.events()[2].first);
}

TEST(Events, ABallNeverFallsThroughItsFloor) {
  for (const double kept : {0.8, 0.05}) {
    for (const double floor : {0.0, 100.0}) {
      for (const char* options : {"", "-ts_type vbdf -ts_rtol 1e-10", "-ts_dt 0.1"}) {
        Problem problem(MPI_COMM_WORLD, 2);
        problem.set_rhs([](const State& state, std::span<double> g) {
          g[0] = state.u()[1];
          g[1] = -2;
        });
        problem.set_initial([=](std::span<double> u) {
          u[0] = floor + 1;
          u[1] = 0;
        });
        problem.add_event({.name = "bounce",
                           .when = [=](const State& state) { return floor - state.u()[0]; },
                           .set = [=](const State&, std::span<double> u) { u[1] *= -kept; }});
        Solver solver(problem);
        solver.set_options(options);
        EXPECT_TRUE(holds(thrown<SolveError>([&] { solver.advance_to(12); }), "bounce piles up"))
            << kept << ' ' << floor << ' ' << options;
        EXPECT_NEAR(solver.time(), (1 + kept) / (1 - kept), 1e-3);
      }
    }
  }
}

TEST(Events, AFailureOnOneRankReachesAll) {
  const Comm world(MPI_COMM_WORLD);
  const auto fail = [&](const State& state) {
    if (state.t() >= 1 && world.rank() == world.size() - 1) throw std::runtime_error("no data");
    return -1.0;
  };
  const auto fail_to_set = [&](const State& state, std::span<double>) { fail(state); };
  for (const EventRule& rule : {EventRule{.name = "bad", .when = fail},
                                EventRule{.name = "bad", .at = {1}, .set = fail_to_set}}) {
    Problem problem = Dosing().make();
    problem.add_event(rule);
    EXPECT_TRUE(holds(thrown<CollectiveError>([&] { Solver(problem).advance_to(2); }), "no data"));
  }
}

TEST(Events, ARuleThatMeansNothingIsRefused) {
  for (const EventRule& rule :
       {EventRule{.name = "low", .at = {1}}, EventRule{.name = "bad"},
        EventRule{.name = "bad", .at = {1}, .after = 1}, EventRule{.name = "bad", .at = {NAN}},
        EventRule{.name = "bad", .repeats = Repeats{}}})
    EXPECT_TRUE(holds(thrown<InputError>([&] { Dosing().make().add_event(rule); }), rule.name));
}

}  // namespace
}  // namespace tarry::test
