#include <gtest/gtest.h>
#include <petscdmda.h>

#include <algorithm>
#include <numbers>

#include "support/problems.hpp"
#include "support/scratch.hpp"
#include "support/thrown.hpp"

namespace tarry::test {
namespace {

double first_entry(Vec u) { return Entries<const double>(u).values()[0]; }

TEST(Solver, AdvancesInStagesAndInterpolatesWithinTheDelay) {
  const Known known = kinked_start();
  EXPECT_NEAR(known.solution(5), -0.339114195697, 1e-12);
  Solver solver(known.make());
  solver.set_options("-ts_rtol 1e-10");
  for (const double t : {0.0, 0.3, 1.0, 1.0, 1.001, 5.0}) {
    solver.advance_to(t);
    EXPECT_EQ(solver.time(), t);
    EXPECT_NEAR(first_entry(solver.solution()), known.solution(t), 1e-9);
  }
  Vec u = solver.solution();
  solver.evaluate(4.2, u);
  EXPECT_NEAR(first_entry(u), known.solution(4.2), 1e-9);
  EXPECT_THROW(solver.evaluate(1, u), InputError);
  EXPECT_THROW(solver.evaluate(5.1, u), InputError);
  EXPECT_THROW(solver.advance_to(4), InputError);
}

TEST(Solver, TakesEachSideOfAJumpInTheHistoryAndInTheForcing) {
  Problem problem(MPI_COMM_WORLD, 1);
  const Delay lag = problem.add_delay(1);
  problem.set_rhs([=](const State& state, std::span<double> g) {
    g[0] = state.delayed(lag)[0] + (state.t() < 0.75 ? 0 : 4);
  });
  problem.set_history([](double t, std::span<double> u) { u[0] = t < -0.5 ? 1 : 3; });
  problem.set_initial([](std::span<double> u) { u[0] = 10; });
  problem.add_break(-0.5);
  problem.add_break(0.75);
  Solver solver(problem);
  solver.set_options("-ts_dt 0.11 -ts_order 3");
  solver.advance_to(1.5);
  EXPECT_NEAR(first_entry(solver.solution()), 10 + 0.5 + 1.5 + 3 + 5.125, 1e-12);
}

TEST(Solver, ThrowsOnEveryRankWhatACallbackThrowsOnOne) {
  const Comm world(MPI_COMM_WORLD);
  for (const char* options : {"-ts_dt 0.1", "-ts_rtol 1e-6"}) {
    Problem problem = smooth_wave().make();
    problem.set_rhs([&](const State& state, std::span<double> g) {
      g[0] = 1;
      if (state.t() > 2 && world.rank() == world.size() - 1) throw std::runtime_error("no data");
    });
    Solver solver(problem);
    solver.set_options(options);
    EXPECT_TRUE(holds(thrown<CollectiveError>([&] { solver.advance_to(4); }), "no data"));
    EXPECT_GT(solver.time(), 0.9);
    EXPECT_LT(solver.time(), 2.11);  // A fixed step from t = 2 reads nothing later.
  }
}

TEST(Solver, StopsWhereTheSolutionBlowsUp) {
  Problem problem(MPI_COMM_WORLD, 1);
  problem.set_rhs(
      [](const State& state, std::span<double> g) { g[0] = state.u()[0] * state.u()[0]; });
  problem.set_initial([](std::span<double> u) { u[0] = 1; });
  Solver solver(problem);
  EXPECT_TRUE(holds(thrown<SolveError>([&] { solver.advance_to(2); }), "blows up"));
  EXPECT_NEAR(solver.time(), 1, 1e-4);
}

TEST(Solver, LetsAMonitorAddOthersButNotAdvanceIt) {
  Solver solver(smooth_wave().make());
  solver.set_options("-ts_dt 0.25 -ts_order 1");
  std::vector<int> calls;
  solver.add_monitor([&](double, std::span<const double>) {
    solver.add_monitor([&, own = calls.size()](double, std::span<const double>) { ++calls[own]; });
    calls.push_back(0);
    static_cast<void>(solver.solution());
  });
  solver.advance_to(1);
  EXPECT_EQ(calls, (std::vector{5, 4, 3, 2, 1}));
  solver.add_monitor([&](double t, std::span<const double>) { solver.advance_to(t + 1); });
  EXPECT_TRUE(holds(thrown<InputError>([&] { solver.advance_to(2); }), "from within"));
}

TEST(Solver, RefusesAnOptionThatItDoesNotKnow) {
  Solver solver(smooth_wave().make());
  solver.set_options("-ts_rtoll 1e-3");
  EXPECT_TRUE(holds(thrown<InputError>([&] { solver.advance_to(1); }), "'-ts_rtol'"));
}

TEST(Solver, AnswersToItsOwnPrefixOnTheCommandLine) {
  check(PetscOptionsSetValue(nullptr, "-coarse_ts_dt", "0.25"));
  const auto steps_with = [](const char* prefix) {
    Solver solver(smooth_wave().make());
    solver.set_options("-ts_order 1 -ts_dt 0.125");
    solver.set_options_prefix(prefix);
    solver.advance_to(1);
    return solver.steps();
  };
  EXPECT_EQ(steps_with("coarse_"), 4);
  EXPECT_EQ(steps_with("fine_"), 8);
  check(PetscOptionsClearValue(nullptr, "-coarse_ts_dt"));
}

TEST(Solver, RefusesADelayThatItsProblemLacks) {
  const Delay foreign = Problem(MPI_COMM_WORLD, 1).add_delay(1);
  Problem problem(MPI_COMM_WORLD, 1);
  const auto fill = [](const State&, Mat) {};
  EXPECT_TRUE(
      holds(thrown<InputError>([&] { problem.set_jacobian(foreign, diagonal(1).get(), fill); }),
            "another problem"));
  problem.set_rhs(
      [=](const State& state, std::span<double> g) { g[0] = state.delayed(foreign)[0]; });
  problem.set_initial([](std::span<double> u) { u[0] = 1; });
  EXPECT_TRUE(
      holds(thrown<CollectiveError>([&] { Solver(problem).advance_to(1); }), "another problem"));
}

/// u' = u(t - 1) at the next point of a ring, from a history that each step shifts by one point.
TEST(Solver, DeliversDelayedValuesWithGhostPoints) {
  constexpr int points = 12;
  Owned<DM> dm;
  check(DMDACreate1d(MPI_COMM_WORLD, DM_BOUNDARY_PERIODIC, points, 1, 1, nullptr, dm.out()));
  check(DMSetUp(dm.get()));
  PetscInt first = 0;
  check(DMDAGetCorners(dm.get(), &first, nullptr, nullptr, nullptr, nullptr, nullptr));
  const auto wave = [=](std::size_t i) {
    return std::sin(2 * std::numbers::pi * static_cast<double>(first + i) / points);
  };
  Problem problem(dm.get());
  const Delay lag = problem.add_delay(1);
  problem.request_ghosts(lag);
  problem.set_rhs([=](const State& state, std::span<double> g) {
    std::copy_n(&state.ghosted(lag)[2], g.size(), g.begin());
  });
  problem.set_history([=](double, std::span<double> u) {
    for (std::size_t i = 0; i < u.size(); ++i) u[i] = wave(i);
  });
  Solver solver(problem);
  solver.set_options("-ts_rtol 1e-10");
  solver.advance_to(2);
  EXPECT_NEAR(first_entry(solver.solution()), wave(0) + 2 * wave(1) + wave(2) / 2, 1e-9);
}

using Load = InScratchFolder;

TEST_F(Load, SolvesAModelFileWithOverrides) {
  put("model.toml", R"toml(
    parameters.k = 5
    domain = { x = [0, 1], cells = 11 }
    equations.u = "lap(u) - k*u(t - 1)"
    boundary.u.all = { neumann = 0 }
    history.u = 1
    time.end = 2.5
    solver.rtol = 1e-10)toml");
  Problem problem = load(MPI_COMM_WORLD, "model.toml", {"k=1"});
  Solver solver(problem);
  solver.advance_to(2.5);
  EXPECT_NEAR(first_entry(solver.solution()), -19.0 / 48, 1e-9);
  EXPECT_THROW(problem.add_delay(2), InputError);
  EXPECT_TRUE(
      holds(thrown<InputError>([] { load(MPI_COMM_WORLD, "model.toml", {"c=1"}); }), "'c'"));
}

TEST_F(Load, FindsJumpsBeyondTheEndOfTheFile) {
  put("model.toml", R"toml(
    equations.u = "400*heaviside(t - 7)*heaviside(7.01 - t)"
    history.u = 0
    time.end = 1
    output.every = 1e-6)toml");
  const Problem problem = load(MPI_COMM_WORLD, "model.toml");
  const auto total = [&](Solver& solver) {
    double sum = 0;
    check(VecSum(solver.solution(), &sum));
    return sum;
  };
  Solver at_once(problem);
  at_once.advance_to(100);
  EXPECT_NEAR(total(at_once), 4, 1e-9);

  Solver in_stages(problem);
  std::int64_t calls = 0;
  in_stages.add_monitor([&](double, std::span<const double>) { ++calls; });
  for (int stage = 1; stage <= 30; ++stage) in_stages.advance_to(0.3 * stage);
  EXPECT_NEAR(total(in_stages), 4, 1e-9);
  EXPECT_EQ(calls, in_stages.steps() + 1);
}

TEST_F(Load, KeepsThePastAndTheOptionsBeyondTheEndOfTheFile) {
  // The solution is exp(t), and the second delay outgrows its bound at the file's end.
  put("model.toml", R"toml(
    domain = { x = [0, 1], cells = 11 }
    equations.u = "lap(u) + (exp(0.3)*u(t - 0.3) + u(t/2)^2)/2"
    boundary.u.all = { neumann = 0 }
    history.u = "exp(t)"
    time.end = 0.5)toml");
  for (const char* method : {"auto", "vbdf", "hb"}) {
    Solver solver(load(MPI_COMM_WORLD, "model.toml"));
    solver.set_options(std::string("-ts_rtol 1e-11 -ts_type ") + method);
    for (const double t : {0.4, 0.7, 2.5}) solver.advance_to(t);
    EXPECT_NEAR(first_entry(solver.solution()), std::exp(2.5), 1e-7) << method;
  }
}

}  // namespace
}  // namespace tarry::test
