#include "history/signals.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numeric>
#include <string>
#include <vector>

#include "support/problems.hpp"

namespace tarry::test {
namespace {

/// Each rank owns one entry, and all readers take the sum of them all.
class SignalOfAllRanks : public testing::Test {
 protected:
  /// Returns how many values this rank has computed. The outline promises a cubic.
  std::size_t read(const std::function<double(double)>& shape) {
    constexpr std::size_t readers = 5000;
    const Comm world(MPI_COMM_WORLD);
    Signal signal{std::vector<std::int64_t>(world.size()), std::vector(world.size(), 2.0),
                  std::vector<std::size_t>(readers)};
    std::iota(signal.sources.begin(), signal.sources.end(), 0);
    std::iota(signal.readers.begin(), signal.readers.end(), 0);
    std::vector<double> times;
    for (std::size_t i = 0; i < readers; ++i) times.push_back(std::sin(i + world.rank()));
    std::size_t answers = 0;
    const LocalPast past{.answer =
                             [&](auto /*entries*/, auto asked, auto values) {
                               answers += asked.size();
                               std::ranges::transform(asked, values.begin(), shape);
                             },
                         .now = 2,
                         .outline =
                             [](double from, double to, std::size_t, auto& pieces) {
                               pieces.push_back({to, from, to, 5});
                             }};
    std::vector<double> values(readers);
    Signals(world, 1, {signal}).add(times, past, values);
    double worst = 0;
    for (std::size_t i = 0; i < readers; ++i)
      worst = std::max(worst, std::abs(values[i] / (2 * world.size()) - shape(times[i])));
    EXPECT_LT(worst, 1e-14);
    return answers / static_cast<std::size_t>(world.size());
  }
};

TEST_F(SignalOfAllRanks, APolynomialCostsItsOwnerAFewSamples) {
  EXPECT_EQ(read([](double t) { return 1 + t * (2 - t * t); }), 5);
}

TEST_F(SignalOfAllRanks, AnyOtherFunctionIsAskedForTimeByTime) {
  EXPECT_EQ(read([](double t) { return std::abs(t - 0.3); }), 5005);
}

/// The largest difference, over a run, between links that are a crowd and some of them alone.
double crowd_against_singles(const std::string& options) {
  const Comm world(MPI_COMM_WORLD);
  constexpr std::size_t links = 2000;
  constexpr std::size_t spacing = 25;
  const std::int64_t last = 2 * world.size() - 1;
  std::array<std::vector<std::int64_t>, 2> sources;
  std::array<std::vector<double>, 2> lags;
  for (std::size_t i = 0; i < links; ++i) {
    for (std::size_t list = 0; list < (i % spacing == 0 ? 2 : 1); ++list) {
      // Two crowds and a stray link. Some read the present, the step under way, a node, the start.
      sources[list].push_back(i == spacing ? 1 : i % 3 == 0 ? 0 : last);
      lags[list].push_back(0.0625 * static_cast<double>(i) / 250);
    }
  }
  Problem problem(MPI_COMM_WORLD, 2);
  const Delay crowd = problem.add_links(sources[0], lags[0]);
  const Delay singles = problem.add_links(sources[1], lags[1]);
  // A later delay sees the values as they are fetched. The error control shakes those that g gets.
  double worst = -1;
  const auto compare = [&](const State& state, std::span<double> /*times*/) {
    const auto few = state.delayed(singles);
    for (std::size_t i = 0; i < few.size(); ++i)
      worst = std::max(worst, std::abs(state.delayed(crowd)[i * spacing] - few[i]));
  };
  problem.add_links({}, compare, {0.1, 0.1, true});
  problem.set_rhs([&](const State& state, std::span<double> g) {
    g[0] = std::cos(3 * state.t()) - state.u()[0];
    g[1] = state.u()[0] - state.delayed(singles).back();
  });
  problem.set_history_by_entry([&](double t, std::size_t entry) {
    return std::sin(5 * t + static_cast<double>(entry) + world.rank());
  });
  problem.set_initial([](std::span<double> u) { std::ranges::fill(u, 2); });
  Solver solver(problem);
  solver.set_options(options);
  solver.advance_to(1);
  EXPECT_GE(worst, 0);
  return world.max(worst);
}

/// A read within the step extrapolates, which magnifies rounding about a thousand times.
TEST(Signals, ACrowdOfLinksReadsWhatSingleLinksDo) {
  for (const char* options :
       {"-ts_type dp5 -ts_rtol 1e-4", "-ts_type hb -ts_rtol 1e-4",
        "-ts_type expadams -ts_rtol 1e-4", "-ts_type imexbdf -ts_adapt_type none -ts_dt 0.0625"})
    EXPECT_LT(crowd_against_singles(options), 1e-11) << options;
}

}  // namespace
}  // namespace tarry::test
