#include "delays/evaluator.hpp"

#include <gtest/gtest.h>

#include <array>
#include <cmath>

#include <tarry/problem.hpp>

namespace tarry {
namespace {

/// F = sqrt(u(t - 1)), on nodes that lie on u = 1 + t from 0 to 2.
class EvaluatorOnALine : public testing::Test {
 protected:
  EvaluatorOnALine() {
    evaluator_.begin();
    for (const double t : {1.0, 2.0}) evaluator_.history().append(t).values[0] = 1 + t;
    evaluator_.begin_step(2, 3);
  }

  static System root_of_the_past() {
    Problem problem(MPI_COMM_WORLD, 1);
    const Delay lag = problem.add_delay(1);
    problem.set_rhs(
        [=](const State& state, std::span<double> g) { g[0] = std::sqrt(state.delayed(lag)[0]); });
    problem.set_history([](double t, std::span<double> u) { u[0] = 1 + t; });
    return System::of(problem);
  }

  double rate(double t) {
    std::array<double, 1> out{};
    evaluator_.rate(t, Limit::before, std::array{0.0}, nullptr, out);
    return out[0];
  }

  const System system_ = root_of_the_past();
  Evaluator evaluator_{system_, 1e-9};
};

TEST_F(EvaluatorOnALine, ReadsTheInitialHistoryAndThenTheNodes) {
  EXPECT_DOUBLE_EQ(rate(0.25), 0.5);
  EXPECT_DOUBLE_EQ(rate(2.25), 1.5);
  EXPECT_EQ(evaluator_.evaluations(), 2);
}

TEST_F(EvaluatorOnALine, KeepsNoValueOfANodeThatIsRevisedOrDropped) {
  EXPECT_DOUBLE_EQ(rate(2.25), 1.5);
  for (std::size_t back = 0; back < 3; ++back) evaluator_.history().newest(back).values[0] *= 4;
  evaluator_.revise();
  EXPECT_DOUBLE_EQ(rate(2.25), 3);

  evaluator_.drop_newest(2);
  for (const double t : {1.0, 2.0}) evaluator_.history().append(t).values[0] = 4;
  EXPECT_DOUBLE_EQ(rate(2.25), 2);
}

TEST_F(EvaluatorOnALine, ATrialHidesItsOwnFaultsAndNoOthers) {
  evaluator_.without_faults([&] { EXPECT_TRUE(std::isnan(rate(-3))); });
  EXPECT_FALSE(evaluator_.faults().first());
  rate(-3);
  evaluator_.without_faults([&] { rate(1); });
  EXPECT_TRUE(evaluator_.faults().first());
}

}  // namespace
}  // namespace tarry
