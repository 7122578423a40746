#include "io/observations/statistics.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <functional>
#include <numbers>
#include <random>

namespace tarry {
namespace {

constexpr double two_pi = 2 * std::numbers::pi;
constexpr double none = -1;

/// The period of `curve` on [0, end], sampled at steps that vary by `jitter` times `step`.
double period_of(const std::function<double(double)>& curve, double end, double step,
                 double jitter = 0) {
  Series series;
  double last = 0;
  for (int i = 0; i * step <= end; ++i) {
    const double t = step * (i + jitter * std::sin(i * 2.4));
    series.add(t, curve(t), (curve(last) + 4 * curve((last + t) / 2) + curve(t)) / 6);
    last = t;
  }
  return series.statistics().period.value_or(none);
}

double sine(double t) { return std::sin(t); }

TEST(Series, WeighsTheMeanByTime) {
  Series series;
  EXPECT_TRUE(series.empty());
  series.add(1, 4);
  EXPECT_EQ(series.statistics().mean, 4);
  series.add(2, -2);
  series.add(11, 2);
  const Statistics statistics = series.statistics();
  EXPECT_FALSE(series.empty());
  EXPECT_EQ(statistics.min, -2);
  EXPECT_EQ(statistics.max, 4);
  EXPECT_DOUBLE_EQ(statistics.mean, 0.1);
}

TEST(Series, DoesNotHideAValueThatIsNotFinite) {
  for (const double bad : {std::nan(""), HUGE_VAL}) {
    Series series;
    for (int i = 0; i < 1000; ++i) series.add(i, i == 10 ? bad : std::sin(i / 10.0));
    const Statistics statistics = series.statistics();
    EXPECT_TRUE(std::isnan(statistics.min));
    EXPECT_TRUE(std::isnan(statistics.max));
    EXPECT_TRUE(std::isnan(statistics.mean));
    EXPECT_FALSE(statistics.period);
  }
}

TEST(Series, KeepsTotalsAndPeriodWhenItsOutlineOverflows) {
  // Few cycles of many samples, and many cycles of few.
  for (const double step : {1e-4, 0.2}) {
    Series series(512);
    constexpr int samples = 500000;
    series.add(0, 3);
    for (int i = 1; i <= samples; ++i) {
      const double t = i * step;
      series.add(t, std::cos(t), (std::sin(t) - std::sin(t - step)) / step);
    }
    const Statistics statistics = series.statistics();
    const double end = samples * step;
    EXPECT_EQ(statistics.max, 3);
    EXPECT_NEAR(statistics.mean, std::sin(end) / end, 1e-9);
    EXPECT_NEAR(statistics.period.value_or(none), two_pi, 1e-4);
    const Statistics last = series.since(end - 10).statistics();
    EXPECT_NEAR(last.max, 1, 5e-4);
    EXPECT_NEAR(last.mean, (std::sin(end) - std::sin(end - 10)) / 10, 1e-4);
    EXPECT_EQ(series.since(1).start() > 1, step > 0.1);
  }
}

TEST(Period, IsFoundFromFineCoarseAndUnevenSamples) {
  EXPECT_NEAR(period_of(sine, 50, 0.01), two_pi, 1e-6);
  EXPECT_NEAR(period_of(sine, 27, 0.01), two_pi, 1e-6);
  for (int tenths = 1; tenths < 10; ++tenths) {
    EXPECT_NEAR(period_of(sine, 200, tenths / 10.0), two_pi, 1e-2) << tenths;
    EXPECT_NEAR(period_of(sine, 200, tenths / 10.0, 0.3), two_pi, 1e-2) << tenths;
  }
}

TEST(Period, IsFoundAfterATransientAndOnALargeOffset) {
  EXPECT_NEAR(period_of([](double t) { return std::sin(t) + 50 * std::exp(-t / 3); }, 100, 0.01),
              two_pi, 1e-4);
  EXPECT_NEAR(period_of([](double t) { return 1e6 + std::sin(t); }, 100, 0.01), two_pi, 1e-4);
}

TEST(Period, IsFoundForSpikesAndSharpFronts) {
  EXPECT_NEAR(period_of([](double t) { return std::exp(30 * std::sin(t)); }, 100, 0.05), two_pi,
              1e-3);
  EXPECT_NEAR(period_of([](double t) { return std::tanh(100 * std::sin(t)); }, 100, 0.1), two_pi,
              2e-2);
}

TEST(Period, SpansAllThePeaksOfACycle) {
  // The crossings of zero are evenly spaced here, and only the heights alternate.
  EXPECT_NEAR(
      period_of([](double t) { return std::sin(2 * t) * (1 + 0.1 * std::sin(t)); }, 100, 0.01),
      two_pi, 1e-4);
  for (const int harmonic : {2, 3, 5}) {
    for (int tenths = 1; tenths < 40; ++tenths) {
      const auto curve = [=](double t) {
        return std::sin(t) + tenths / 10.0 * std::cos(harmonic * t);
      };
      EXPECT_NEAR(period_of(curve, 200, 0.07), two_pi, 1e-2) << harmonic << ", " << tenths;
    }
  }
}

TEST(Period, IsAbsentUnlessTheSeriesRepeats) {
  EXPECT_EQ(period_of([](double) { return 3; }, 100, 0.1), none);
  EXPECT_EQ(period_of([](double t) { return t; }, 100, 0.1), none);
  EXPECT_EQ(period_of(sine, 12, 0.01), none);
  EXPECT_EQ(period_of([](double t) { return 1 + 1e-14 * std::sin(t); }, 100, 0.1), none);
  EXPECT_EQ(period_of([](double t) { return std::exp(-t / 20) * std::sin(t); }, 100, 0.1), none);
  EXPECT_EQ(period_of([](double t) { return t < 60 ? std::sin(t) : 0; }, 100, 0.1), none);
  EXPECT_EQ(period_of([](double t) { return std::sin(t * t / 50); }, 100, 0.01), none);
  EXPECT_EQ(
      period_of([](double t) { return std::sin(t) + std::sin(std::numbers::phi * t); }, 200, 0.05),
      none);
  std::mt19937 random(1);
  for (int length = 8; length < 200; ++length) {
    EXPECT_EQ(period_of([&](double) { return static_cast<double>(random()); }, length, 1), none);
  }
}

}  // namespace
}  // namespace tarry
