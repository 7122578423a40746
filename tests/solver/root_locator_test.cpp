#include "solver/root_locator.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <numbers>
#include <random>

namespace tarry {
namespace {

std::optional<double> first_root(const std::function<double(double)>& margin, double to = 1) {
  const std::array noise{1e-15};
  return RootLocator([&](double t, std::span<double> out) { out[0] = margin(t); }, noise, 1e-15)
      .first(0, to);
}

TEST(RootLocator, FindsTheNearSideOfANarrowDipWhereverItLies) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 500; ++trial) {
    const double centre = std::uniform_real_distribution(0.01, 0.99)(random);
    const double width = std::pow(10, std::uniform_real_distribution(-6.0, -2.1)(random));
    const auto smooth = [&](double t) { return (t - centre) * (t - centre) - width * width; };
    const auto kinked = [&](double t) { return std::abs(t - centre) - width; };
    EXPECT_NEAR(first_root(smooth).value_or(-1), centre - width, 1e-14) << trial;
    EXPECT_NEAR(first_root(kinked).value_or(-1), centre - width, 1e-14) << trial;
    EXPECT_FALSE(first_root([&](double t) { return kinked(t) + 2 * width; })) << trial;
  }
}

TEST(RootLocator, FindsTheFirstOfManyRootsAndReturnsItsFarSide) {
  const auto wave = [](double t) { return 0.999 - std::sin(t); };
  for (const double to : {3.0, 20.0, 70.0, 300.0}) {
    const double root = first_root(wave, to).value_or(-1);
    EXPECT_NEAR(root, std::asin(0.999), 1e-13) << to;
    EXPECT_LT(wave(root), 0) << to;
  }
}

TEST(RootLocator, AMarginThatStartsOnARootMayRiseBeforeItFalls) {
  EXPECT_NEAR(first_root([](double t) { return t * (1e-4 - t); }).value_or(-1), 1e-4, 1e-14);
  EXPECT_NEAR(first_root([](double t) { return -t; }).value_or(-1), 0, 1e-14);
  EXPECT_FALSE(first_root([](double t) { return t; }));
}

TEST(RootLocator, ASpanIsClearOnlyFarFromZero) {
  const auto is_clear = [](double height, double centre) {
    const std::array noise{0.0};
    const auto dip = [&](double t, std::span<double> out) {
      out[0] = height - std::exp(-64 * (t - centre) * (t - centre));
    };
    return RootLocator(dip, noise, 1e-15).is_clear(0, 1);
  };
  for (int place = 0; place <= 100; ++place) {
    EXPECT_FALSE(is_clear(0.999, place / 100.0)) << place;
    EXPECT_TRUE(is_clear(100, place / 100.0)) << place;
  }
}

TEST(RootLocator, TakesTheEarliestOfSeveralMargins) {
  const std::array noise{0.0, 0.0, 0.0};
  const auto margins = [](double t, std::span<double> out) {
    out[0] = 0.61 - t;
    out[1] = 1;
    out[2] = 0.36 - t * t;
  };
  EXPECT_NEAR(RootLocator(margins, noise, 1e-15).first(0, 1).value_or(-1), 0.6, 1e-14);
}

}  // namespace
}  // namespace tarry
