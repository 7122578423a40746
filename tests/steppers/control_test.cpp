#include <gtest/gtest.h>

#include <cmath>

#include "steppers/control/scale.hpp"
#include "steppers/stiffness_rule.hpp"

namespace tarry::test {
namespace {

constexpr StepSpan usual_step{.t = 1, .h = 0.1, .resolution = 1e-15, .horizon = 0.1};

double tolerance_at(const Scale& scale, const Move& move, const StepSpan& step = usual_step) {
  const Allowance allowed = scale.allowance(move, step, false);
  return std::max(allowed.floor, std::min(allowed.base + 1e-6 * move.after, allowed.cap));
}

TEST(Scale, GoesWithTheUnit) {
  const Scale scale(1e-6, std::nullopt, false);
  for (const double unit : {1e-100, 1e-15, 1.0, 1e15})
    EXPECT_NEAR(tolerance_at(scale, {unit, 2 * unit, unit}) / unit, 2e-6, 1e-8);
}

TEST(Scale, GoesByTheVariationBesideAnOffset) {
  const Scale scale(1e-6, std::nullopt, false);
  for (const double offset : {10.0, 1e3, 1e5})
    EXPECT_NEAR(tolerance_at(scale, {offset, offset, 0.01}), 1e-6, 1e-12);
}

TEST(Scale, RemembersTheVariationOverShortSteps) {
  Scale scale(1e-6, std::nullopt, false);
  scale.accept({1e3, 1e3, 0.01}, usual_step, 1);
  EXPECT_NEAR(tolerance_at(scale, {1e3, 1e3, 1e-8}), 1e-6, 1e-12);
}

TEST(Scale, AnAbsoluteToleranceIsAdded) {
  EXPECT_NEAR(tolerance_at(Scale(1e-6, 1e-3, false), {1e3, 1e3, 1e-8}), 2e-3, 1e-12);
}

TEST(Scale, OnlyAShortStepFromZeroIsFree) {
  const Scale scale(1e-6, std::nullopt, false);
  StepSpan step = usual_step;
  EXPECT_LT(tolerance_at(scale, {0, 1, 1}, step), 1e-5);
  step.h = 1e-14;
  EXPECT_GT(tolerance_at(scale, {0, 1, 1}, step), 1);
}

/// Takes the steps that each method would, and returns the share that the stiff method covers.
double share_of_stiff_time(double radius, double stiff_step, double stiff_cost) {
  StiffnessRule rule(true, false);
  std::array<double, 2> spans{};
  for (int steps = 0; steps < 20000; ++steps) {
    const bool is_stiff = rule.is_stiff();
    StepReport step{.h = is_stiff ? stiff_step : std::min(0.1, 1 / radius),
                    .cost = is_stiff ? stiff_cost : 1};
    if (rule.wants_radius()) step.radius = radius;
    spans[is_stiff ? 1 : 0] += step.h;
    rule.accept(step);
  }
  return spans[1] / (spans[0] + spans[1]);
}

TEST(StiffnessRule, LeavesAMildEquationAlone) { EXPECT_EQ(share_of_stiff_time(1, 0.1, 2), 0); }

TEST(StiffnessRule, StaysWithTheStiffMethodWhileItPays) {
  EXPECT_GT(share_of_stiff_time(1e4, 0.01, 2), 0.999);
}

TEST(StiffnessRule, RisksNoMoreThanTheRestOfTheRunWouldCost) {
  for (const double steps_left : {500, 5000}) {
    StiffnessRule rule(true, false, false, 30);
    for (int steps = 0; steps < 100 && !rule.is_stiff(); ++steps) {
      StepReport step{.h = 0.01, .time_left = 0.01 * steps_left};
      if (rule.wants_radius()) step.radius = 100;
      rule.accept(step);
    }
    EXPECT_EQ(rule.is_stiff(), steps_left == 5000);
  }
}

TEST(StiffnessRule, GivesUpStepsThatAreLongerButCostMore) {
  EXPECT_LT(share_of_stiff_time(1e4, 3e-4, 50), 0.1);
}

TEST(StiffnessRule, ChangesAtOnceWhenAnEngineGivesUp) {
  StiffnessRule rule(false, true);
  EXPECT_FALSE(rule.reject({.h = 1, .cost = 2}));
  EXPECT_TRUE(rule.reject({.h = 1, .cost = rule.cost_limit()}));
  EXPECT_TRUE(rule.is_stiff());
}

}  // namespace
}  // namespace tarry::test
