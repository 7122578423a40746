#include "history/history.hpp"

#include <gtest/gtest.h>

#include <random>

#include <tarry/error.hpp>

#include "history/breaks.hpp"

namespace tarry {
namespace {

void add(History& history, double t, double value, int stencil, bool begins_segment = false) {
  History::Node& node = history.append(t, begins_segment);
  node.values[0] = value;
  node.stencil = stencil;
}

double value_at(const History& history, double t, Limit limit = Limit::after) {
  double scratch = 0;
  return history.at(t, limit, {&scratch, 1})[0];
}

TEST(History, ReproducesAPolynomialOnUnevenNodesWhileItRecycles) {
  const auto cubic = [](double t) { return ((t - 3) * t + 1) * t / 100; };
  std::mt19937 random(1);
  std::uniform_real_distribution<double> fraction(0, 1);
  History history(1, {1});
  for (double t = 0; t < 30; t += 0.05 + 0.1 * fraction(random)) {
    add(history, t, cubic(t), 4);
    history.forget_before(t - 1);
    const double query = t - fraction(random);
    if (t < 1) continue;
    EXPECT_NEAR(value_at(history, query), cubic(query), 1e-11) << query;
    EXPECT_NEAR(History::Sampler(history)(0, query, Limit::after), cubic(query), 1e-11) << query;
  }
  EXPECT_LE(history.capacity(), 20 + History::widest_stencil);
}

TEST(History, GrowsAgainAfterGivingUpLargeSpareStates) {
  History history(100'000, {1});
  for (int t = 0; t < 60; ++t) {
    add(history, t, t, 2);
    if (t == 29) history.forget_before(t);
  }
  for (int back = 0; back <= 30; ++back) EXPECT_EQ(history.newest(back).values[0], 59 - back);
}

/// Each segment follows a polynomial of its own, of the highest degree that its nodes can hold.
TEST(History, ReproducesRandomPiecewisePolynomialsFromNodesAndFromStoredSteps) {
  std::mt19937 random(2);
  const auto fraction = [&] { return std::ldexp(static_cast<double>(random()), -32); };
  struct Piece {
    double from;
    double to;
    std::vector<double> powers;  ///< of t - from
  };
  const auto taylor = [](const Piece& piece, double t) {
    std::vector<double> powers = piece.powers;
    for (std::size_t i = 0; i + 1 < powers.size(); ++i) {
      for (std::size_t j = powers.size() - 1; j > i; --j)
        powers[j - 1] += (t - piece.from) * powers[j];
    }
    return powers;
  };
  for (int trial = 0; trial < 100; ++trial) {
    History history(1, {10});
    std::vector<Piece> pieces;
    for (double t = 0; pieces.size() < 6; t = pieces.back().to) {
      const bool stores_steps = random() % 2 == 0;
      const int terms =
          2 + static_cast<int>(random() % (stores_steps ? History::highest_degree
                                                        : History::widest_stencil - 1));
      Piece& piece = pieces.emplace_back(Piece{t, t, std::vector<double>(terms)});
      for (double& power : piece.powers) power = 2 * fraction() - 1;
      add(history, t, piece.powers[0], terms, true);
      for (int steps = terms - 1 + static_cast<int>(random() % 5); steps > 0; --steps) {
        const std::vector<double> powers = taylor(piece, piece.to);
        const double step = 0.02 + 0.05 * fraction();
        piece.to += step;
        add(history, piece.to, taylor(piece, piece.to)[0], stores_steps ? 2 : terms);
        if (!stores_steps) continue;
        const std::span<double> stored = history.add_polynomial(terms - 1, History::highest_degree);
        for (int j = 1; j < terms; ++j) stored[j - 1] = powers[j] * std::pow(step, j);
      }
    }
    for (const Piece& piece : pieces) {
      const double inside = std::lerp(piece.from, piece.to, fraction());
      history.forget_before(piece.from);
      for (const auto& [t, limit] : {std::pair{piece.from, Limit::after},
                                     {inside, Limit::after},
                                     {piece.to, Limit::before}}) {
        EXPECT_NEAR(value_at(history, t, limit), taylor(piece, t)[0], 1e-11) << trial;
        EXPECT_NEAR(History::Sampler(history)(0, t, limit), taylor(piece, t)[0], 1e-11) << trial;
      }
    }
  }
}

TEST(History, NeverInterpolatesAcrossABreak) {
  History history(1, {1});
  for (const double t : {0.0, 0.25, 0.5, 1.0}) add(history, t, t, 6);
  for (const double t : {1.0, 1.5, 1.75, 2.0}) add(history, t, 7 - t, 6, t == 1);
  EXPECT_NEAR(value_at(history, 0.9), 0.9, 1e-14);
  EXPECT_NEAR(value_at(history, 1.1), 5.9, 1e-14);
  EXPECT_EQ(value_at(history, 1, Limit::before), 1);
  EXPECT_EQ(value_at(history, 1, Limit::after), 6);
}

TEST(History, AnswersRunsOfQueriesOnEitherSideOfAJump) {
  constexpr std::size_t size = 23;
  const auto exact = [](std::size_t entry, double t, bool is_late) {
    return static_cast<double>(entry) * t * t - t * t * t + (is_late ? 100 : 0);
  };
  History history(size, {1});
  for (int i = 0; i <= 11; ++i) {
    History::Node& node = history.append(i <= 5 ? i : i - 1, i == 6);
    node.stencil = 4;
    for (std::size_t entry = 0; entry < size; ++entry)
      node.values[entry] = exact(entry, node.t, i > 5);
  }
  std::mt19937 random(3);
  std::vector<std::size_t> entries;
  std::vector<double> times;
  for (int i = 0; i < 110; ++i) {
    entries.push_back(random() % size);
    times.push_back(i / 11.0);
  }
  for (const Limit limit : {Limit::before, Limit::after}) {
    History::Sampler sampler(history);
    std::vector<double> values(times.size());
    int runs = 0;
    for (std::size_t i = 0; i < times.size(); ++runs) {
      i += sampler.answer_run(std::span(entries).subspan(i), std::span(times).subspan(i), limit,
                              infinity, std::span(values).subspan(i));
    }
    EXPECT_EQ(runs, 20);
    for (std::size_t i = 0; i < times.size(); ++i) {
      const bool is_late = times[i] > 5 || (times[i] == 5 && limit == Limit::after);
      EXPECT_NEAR(values[i], exact(entries[i], times[i], is_late), 1e-10) << times[i];
    }
  }
}

TEST(History, RefusesATimeThatItHasRecycled) {
  History history(1, {1});
  for (int i = 0; i < 30; ++i) add(history, i, i, 2);
  history.forget_before(20);
  EXPECT_THROW(value_at(history, 19.5), Error);
}

std::vector<std::pair<double, int>> breaks_until(Breaks breaks, double end) {
  std::vector<std::pair<double, int>> passed;
  for (auto next = breaks.next(); next && next->t <= end; next = breaks.next()) {
    passed.emplace_back(next->t, next->level);
    breaks.pass(next->t);
  }
  return passed;
}

TEST(Breaks, ReturnAtEverySumOfDelaysWithTheLowestLevel) {
  const std::vector<std::pair<double, int>> wanted{{0, 1}, {1, 2}, {2, 2}, {3, 3}, {4, 3}};
  EXPECT_EQ(breaks_until(Breaks({{1}, {2}}, 3, {2}, 0, {{0, 1}}), 100), wanted);
}

TEST(Breaks, GoOnForEverThroughADelayThatDoesNotSmooth) {
  EXPECT_EQ(breaks_until(Breaks({{0.1, false}}, 3, {1}, 0, {{0, 1}}), 99.95).size(), 1000U);
}

TEST(Breaks, StayFewUnderManyDelays) {
  std::vector<Breaks::Propagation> echoes;
  for (int i = 2; i < 22; ++i) echoes.push_back({std::sqrt(i + 0.1)});
  const std::size_t count = breaks_until(Breaks(echoes, 7, {5}, 0, {{0, 1}}), 100).size();
  EXPECT_GT(count, 20U);
  EXPECT_LE(count, 400U);
}

TEST(Breaks, GiveUpTheLevelsThatExceedTheBudget) {
  const auto count = [](StopBudget budget, Break known, bool smooths = true) {
    const std::vector<Breaks::Propagation> echoes{{1}, {1.125}, {1.375, smooths}};
    return breaks_until(Breaks(echoes, 3, {2}, 0, {known}, budget), 2.8).size();
  };
  // A kink, its three returns, and their six within two spans of the delay.
  EXPECT_EQ(count({3, 3}, {0, 1}), 10U);
  EXPECT_EQ(count({3, 2}, {0, 1}), 4U);
  EXPECT_EQ(count({2, 2}, {0, 1}), 1U);
  // A jump still returns as kinks, and a break in the initial history returns once.
  EXPECT_EQ(count({2, 2}, {0, 0}), 4U);
  EXPECT_EQ(count({2, 2}, {-0.5, 2}), 3U);
  EXPECT_EQ(count({2, 2}, {0, 1}, false), 10U);
}

}  // namespace
}  // namespace tarry
