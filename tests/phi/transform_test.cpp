#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>

#include "algebra/lagrange.hpp"
#include "core/infinity.hpp"
#include "phi/systems.hpp"
#include "phi/transform/stages.hpp"

namespace tarry::test {
namespace {

/// The integral over a step of the polynomial that is 1 at one of the `nodes`.
PerPhi adams_weights(std::span<const double> nodes, std::size_t which, double h) {
  const Coefficients polynomial = lagrange_polynomial(nodes, which);
  PerPhi weights{};
  for (int j = 0; j < max_phi; ++j) weights[j + 1] = h * std::tgamma(j + 1) * polynomial[j];
  return weights;
}

constexpr double adams_step = 0.2;
constexpr std::array past_nodes{0.0, -0.8, -1.7, -2.5, -3.6, -4.5, -5.5, -6.7};

/// The prediction and the corrected value of an Adams step on a rough g that is smooth in time.
std::pair<Call, Call> adams_calls(const LinearSystem& system, std::size_t order) {
  const std::span<const double> past = std::span(past_nodes).first(order);
  Values nodes(past.begin(), past.end());
  nodes.push_back(1);
  const Values shape = noise(system.matrix.size(), 1);
  Call predicted{adams_step, 0, Call::Out::apart, {}, {}, {}};
  Call corrected = predicted;
  for (Call* call : {&predicted, &corrected}) call->add({1}, noise(shape.size(), 2));
  for (std::size_t i = 0; i <= order; ++i) {
    Values g = shape;
    for (double& value : g) value *= std::exp(0.1 * nodes[i]);
    if (i < order) predicted.add(adams_weights(past, i, adams_step), g);
    corrected.add(adams_weights(nodes, i, adams_step), g);
  }
  return {std::move(predicted), std::move(corrected)};
}

/// The errors of such a step: of its prediction, its corrected value, and the prediction plus the
/// correction that is found alone. Every mode is too stiff for the last `barred` values of g.
std::array<double, 3> adams_errors(const LinearSystem& system, std::size_t order, double tolerance,
                                   std::size_t barred = 0) {
  constexpr double h = adams_step;
  const std::span<const double> past = std::span(past_nodes).first(order);
  const auto [predicted, corrected] = adams_calls(system, order);
  const auto [wanted_prediction, wanted] = adams_calls(system, order - barred);
  Values most_stiffness(order - barred, infinity);
  most_stiffness.resize(order, 1e-9);

  const auto engine = engine_for(system);
  std::vector<Values> modes;
  for (const Values& state : corrected.states) modes.push_back(modes_of(*engine, system, state));
  std::vector<PhiTerm> terms = predicted.terms;
  for (std::size_t t = 0; t < terms.size(); ++t) terms[t].modes = modes[t].data();
  Coefficients extrapolation{};
  std::copy_n(lagrange_weights(past, 1).begin(), order, extrapolation.begin() + 1);
  std::vector<Values> room(3, Values(engine->size()));
  const PhiCorrection step{
      h,       tolerance, terms, extrapolation, corrected.terms.back().weights, room[0], room[1],
      room[2], past,      true,  most_stiffness};
  const auto distance = [&](std::span<const double> found, const Values& exact) {
    Values state(system.owned.size());
    engine->to_state(found, state);
    return error(system, state, exact);
  };
  engine->predict(step);
  Values sum = room[0];
  const double of_prediction = distance(sum, expected(system, wanted_prediction));
  std::ranges::copy(modes.back(), step.newest.begin());
  engine->correct(step);
  engine->find_correction(step);
  std::ranges::transform(sum, step.work, sum.begin(), std::plus());
  const Values exact = expected(system, wanted);
  return {of_prediction, distance(step.corrected, exact), distance(sum, exact)};
}

}  // namespace

TEST(Transform, LowersTheOrderOfDampedModesOnlyWithinTheTolerance) {
  const Unknown still{{Ends{neumann, neumann}, {neumann, neumann}}, {{-2, {}}}};
  const LinearSystem system =
      box_system({grid({13, 6}), {diffusing(2, {neumann, dirichlet}), still}}, {1});
  for (const std::size_t order : {1, 3, 8})
    EXPECT_LT(std::ranges::max(adams_errors(system, order, 0)), 100 * rounding) << order;
  for (const double tolerance : {1e-4, 1e-7}) {
    const std::array errors = adams_errors(system, 8, tolerance);
    EXPECT_LT(std::ranges::max(errors), tolerance);
    EXPECT_GT(errors[0], 1e-3 * tolerance) << "no mode has lowered its order";
    EXPECT_NEAR(errors[1], errors[2], 100 * rounding);
  }
}

TEST(Transform, GivesStiffModesALowerOrder) {
  // The modes of the second are too few for vectors.
  for (const Cells& cells : {Cells{13, 6}, Cells{3, 3}}) {
    const LinearSystem system =
        box_system({grid(cells), {diffusing(2, {neumann, dirichlet})}}, {1});
    for (const std::size_t barred : {3, 5, 6})
      EXPECT_LT(std::ranges::max(adams_errors(system, 8, 0, barred)), 100 * rounding) << barred;
  }
}

TEST(Transform, MatchesTheStencilWithoutADomain) {
  for (const int n : {1, 2, 3, 5, 8, 37, 515}) {
    BoxStructure structure{grid({}), {}};
    for (const double rate : noise(n, n, 8))
      structure.unknowns.push_back({{}, {{rate, {}}, {-7, {}}}});
    if (n > 1) structure.unknowns[1].terms.clear();
    const LinearSystem system = box_system(structure, {0});
    EXPECT_LT(error(system, rough_call(system, 1)), 1e-14) << n;
  }
}

TEST(Transform, MatchesTheStencilOnALineForAllSides) {
  for (const std::int64_t cells : {1, 2, 3, 7, 16, 67}) {
    for (std::size_t pair = 0; pair <= side_pairs.size(); ++pair) {
      const bool periodic = pair == side_pairs.size();
      const LinearSystem system = box_system(
          {grid({periodic ? -cells : cells}), {diffusing(1, side_pairs[periodic ? 0 : pair])}},
          {0});
      EXPECT_LT(error(system, rough_call(system, 0.1)), rounding) << cells << " cells, " << pair;
    }
  }
}

TEST(Transform, MatchesTheStencilOnAnyTiling) {
  const std::vector<std::vector<int>> tilings{{0}, {1}, {0, 1}, {-1, 1}, {2}, {2, 0}, {1, 2}};
  for (const Cells& cells : {Cells{20, 18}, Cells{-9, 67}, Cells{1, 5}, Cells{9, -8, 6}}) {
    const int dimension = static_cast<int>(cells.size());
    const BoxStructure structure{grid(cells), {diffusing(dimension, side_pairs[0])}};
    Values exact;
    for (const auto& cuts : tilings) {
      if (std::ranges::max(cuts) >= dimension) continue;
      const LinearSystem system = box_system(structure, cuts);
      const Call call = rough_call(system, 0.03);
      if (exact.empty()) exact = expected(system, call);
      EXPECT_LT(error(*engine_for(system), system, call, exact), rounding)
          << testing::PrintToString(cells) << testing::PrintToString(cuts);
    }
  }
}

TEST(Transform, MapsEverySlabOfARoundTripOnce) {
  for (const Cells& cells : {Cells{130, 100}, Cells{-32, -32, 14}}) {
    const int dimension = static_cast<int>(cells.size());
    const BoxStructure structure{grid(cells), {diffusing(dimension, side_pairs[0])}};
    for (const std::vector<int>& cuts : {std::vector{0}, std::vector{dimension - 1}}) {
      const LinearSystem system = box_system(structure, cuts);
      const auto engine = engine_for(system);
      const Values whole = noise(system.matrix.size(), 1);
      Values modes = modes_of(*engine, system, whole);
      Values state(system.owned.size());
      Values room(state.size());
      std::size_t done = 0;
      const auto square = [&](std::size_t first, std::span<double> image) {
        EXPECT_EQ(first, done);
        for (double& value : image) value = std::pow(state[done++], 2);
      };
      engine->round_trip({modes, state, square, room, modes});
      EXPECT_EQ(done, state.size());
      EXPECT_TRUE(engine->fuses_round_trips() || cuts != std::vector{dimension - 1});
      EXPECT_LT(error(system, state, whole), rounding);
      Values squares = whole;
      for (double& value : squares) value *= value;
      engine->to_state(modes, state);
      EXPECT_LT(error(system, state, squares), rounding)
          << testing::PrintToString(cells) << testing::PrintToString(cuts);
    }
  }
}

TEST(Transform, MatchesTheStencilOfRandomSystems) {
  for (unsigned seed = 0; seed < 120; ++seed) {
    std::mt19937 random(seed);
    const auto below = [&](std::size_t limit) { return static_cast<int>(random() % limit); };
    const int dimension = 1 + below(3);
    Cells cells;
    for (int axis = 0; axis < dimension; ++axis) {
      cells.push_back((1L + below(std::array{40, 13, 5}[dimension - 1])) *
                      (below(4) == 0 ? -1 : 1));
    }
    BoxStructure structure{grid(cells), std::vector<Unknown>(1 + below(3))};
    for (Unknown& unknown : structure.unknowns) {
      for (Ends& ends : unknown.ends) ends = side_pairs[below(side_pairs.size())];
      unknown.terms.resize(below(5));
      for (Monomial& term : unknown.terms) {
        term.coefficient = below(5) == 0 ? 0.2 : -1;  // now and then a term that amplifies
        for (int axis = 0; axis < dimension; ++axis) {
          const bool has_robin =
              unknown.ends[axis][0].robin != 0 || unknown.ends[axis][1].robin != 0;
          term.power[axis] = below(2) * (1 + below(has_robin ? 1 : 2));
          term.coefficient *= std::pow(-0.015, term.power[axis]);
        }
      }
    }
    const LinearSystem system = box_system(structure, {below(dimension + 1) - 1, below(dimension)});
    EXPECT_LT(error(system, rough_call(system, 0.7)), rounding) << "seed " << seed;
  }
}

TEST(Transform, MatchesTheStencilOfRandomCouplingsAndDrifts) {
  for (unsigned seed = 0; seed < 120; ++seed) {
    std::mt19937 random(seed);
    const auto below = [&](std::size_t limit) { return static_cast<int>(random() % limit); };
    const int dimension = 1 + below(3);
    Cells cells;
    for (int axis = 0; axis < dimension; ++axis)
      cells.push_back((1L + below(std::array{70, 9, 5}[dimension - 1])) * (below(3) == 0 ? 1 : -1));
    BoxStructure structure{
        grid(cells),
        std::vector(1 + below(3), diffusing(dimension, side_pairs[below(side_pairs.size())]))};
    for (Unknown& unknown : structure.unknowns) {
      for (Monomial& term : unknown.terms) term.coefficient *= 0.05 * below(3);
      unknown.cross_terms.resize(below(3));
      for (auto& [column, term, slopes] : unknown.cross_terms) {
        column = below(structure.unknowns.size());
        term.coefficient = below(2) == 0 ? -0.3 : 0.2;
        for (int axis = 0; axis < dimension; ++axis) slopes[axis] = cells[axis] < 0 ? below(2) : 0;
        if (slopes[0] + slopes[1] + slopes[2] > 1) term.coefficient /= 20;
        if (slopes == std::array{0, 0, 0} && below(2) == 0) term = {0.003, {1, 0, 0}};
      }
    }
    const LinearSystem system = box_system(structure, {below(dimension + 1) - 1, below(dimension)});
    EXPECT_LT(error(system, rough_call(system, 0.4)), rounding)
        << "seed " << seed << ", cells " << testing::PrintToString(cells);
  }
}

TEST(Transform, TakesEigenvaluesThatMeet) {
  const Unknown still{{}, {}};
  const Unknown decaying{{}, {{-30, {}}, {0.1, {1, 0, 0}}}};
  const auto reading = [](Unknown unknown, std::size_t column, const Monomial& term) {
    unknown.cross_terms.push_back({column, term, {}});
    return unknown;
  };
  // The uniform mode of a wave; critical damping; and a chain of like stages.
  for (const std::vector<Unknown>& unknowns :
       {std::vector{reading(still, 1, {1, {}}), reading(still, 0, {0.1, {1, 0, 0}})},
        std::vector{reading(still, 1, {20, {}}), reading({{}, {{-40, {}}}}, 0, {-20, {}})},
        std::vector{decaying, reading(decaying, 0, {30, {}}), reading(decaying, 1, {30, {}})}}) {
    const LinearSystem system = box_system({grid({40}), unknowns}, {0});
    for (const double h : {0.01, 0.3})
      EXPECT_LT(error(system, rough_call(system, h)), rounding) << h;
  }
}

TEST(Transform, KeepsASlowRateBesideAFastOne) {
  const Unknown fast{{}, {{-1e12, {}}}, {{1, {1e12, {}}, {}}}};
  const Unknown slow{{}, {{-0.3, {}}}};
  const Unknown follower{{}, {{-0.7, {}}}, {{0, {0.5, {}}, {}}}};
  for (const auto& unknowns : {std::vector{fast, slow}, std::vector{fast, slow, follower},
                               std::vector{fast, slow, follower, follower}}) {
    const LinearSystem system = box_system({grid({3}), unknowns}, {0});
    EXPECT_LT(error(system, rough_call(system, 1)), rounding) << unknowns.size();
  }
}

TEST(Transform, MatchesTheSwiftHohenbergOperator) {
  // 0.3 - (1 + Laplacian)^2
  const std::vector<Monomial> terms{{-0.7, {}},      {-2, {1, 0, 0}}, {-2, {0, 1, 0}},
                                    {-1, {2, 0, 0}}, {-2, {1, 1, 0}}, {-1, {0, 2, 0}}};
  const LinearSystem system = box_system({grid({-12, 10}), {{{}, terms}}}, {1});
  EXPECT_LT(error(system, rough_call(system, 0.01)), rounding);
}

TEST(Transform, SharesOneAllToAllAmongTheUnknownsOfSlabsAndSpreadsTheModes) {
  for (const Cells& cells : {Cells{12, 12}, Cells{6, 6, 6}}) {
    const int dimension = static_cast<int>(cells.size());
    const LinearSystem system = box_system(
        {grid(cells), {diffusing(dimension, side_pairs[0]), diffusing(dimension, side_pairs[1])}},
        {dimension - 1});
    const auto engine = engine_for(system);
    EXPECT_EQ(counted(*engine, "all-to-all"), world().size() > 1 ? 1 : 0);
    EXPECT_LE(engine->size() * world().size(), 1.3 * system.matrix.size());
  }
}

TEST(Transform, MatchesTheStencilWithRobinSidesOfAnyStrength) {
  for (const double strength : {-1e-9, -1e3, -1e9}) {
    const LinearSystem system =
        box_system({grid({4, 6}), {diffusing(2, {robin(strength), robin(strength)})}}, {0});
    EXPECT_LT(error(system, rough_call(system, 0.1)), rounding) << strength;
  }
}

TEST(Transform, ScalesTheSineWavesOfALargeStiffPlate) {
  constexpr int cells = 256;
  constexpr double h = 500;
  const BoxStructure structure{grid({cells, cells}), {diffusing(2, side_pairs[0])}};
  LinearSystem system = box_system(structure, {1});
  system.linear.structure->unknowns[0].terms[0].coefficient = 0;
  constexpr long double turn = std::numbers::pi_v<long double> / cells;
  Call call{h, 0, Call::Out::apart, {}, {}, {}};
  Values exact(system.matrix.size());
  for (const auto& [j, waves] :
       {std::pair{0, std::array{1, 1}}, {1, {2, 7}}, {2, {128, 3}}, {3, {255, 254}}}) {
    long double z = 0;
    for (int axis = 0; axis < 2; ++axis) {
      z -= h * structure.unknowns[0].terms[axis + 1].coefficient *
           std::pow(2 * std::sin(waves[axis] * turn / 2) / structure.layout.spacing[axis], 2);
    }
    Values wave;
    for (int y = 0; y <= cells; ++y) {
      for (int x = 0; x <= cells; ++x) {
        wave.push_back(std::sin(waves[0] * x * turn) * std::sin(waves[1] * y * turn));
      }
    }
    PerPhi weights{};
    weights[j] = 1;
    const double factor = exact_phi(j, z);
    for (std::size_t i = 0; i < wave.size(); ++i) exact[i] += factor * wave[i];
    call.add(weights, std::move(wave));
  }
  EXPECT_LT(error(*engine_for(system), system, call, exact), rounding);
}

TEST(Stages, AreFewAndShareEveryPointOnManyRanks) {
  struct Case {
    phi::Triple points;
    phi::Triple parts;
    std::size_t stages;
  };
  for (const auto& [points, parts, stages] :
       {Case{{64, 64, 1}, {1, 16, 1}, 2}, Case{{64, 64, 1}, {4, 4, 1}, 3},
        Case{{16, 16, 16}, {1, 1, 16}, 2}, Case{{16, 16, 16}, {1, 4, 4}, 2},
        Case{{16, 16, 16}, {2, 2, 2}, 3}, Case{{16, 16, 16}, {1, 8, 8}, 3},
        Case{{16, 16, 16}, {4, 4, 4}, 4}}) {
    const phi::Box whole{{}, points};
    const phi::Triple count{points[0] / parts[0], points[1] / parts[1], points[2] / parts[2]};
    std::vector<phi::Box> shares;
    for (std::int64_t i = 0; i < parts[0] * parts[1] * parts[2]; ++i) {
      shares.push_back({{i % parts[0] * count[0], i / parts[0] % parts[1] * count[1],
                         i / parts[0] / parts[1] * count[2]},
                        count});
    }
    std::vector<phi::Stage> plan = phi::plan_stages(whole, shares, {0, 1, 2}, 1);
    EXPECT_EQ(plan.size(), stages) << testing::PrintToString(parts);
    // With no latency to save, a relay would only add bytes.
    phi::add_relays(whole, 1, {0, 1e9}, plan);
    EXPECT_EQ(plan.size(), stages);
    phi::add_relays(whole, 1, {1, 1e9}, plan);
    EXPECT_TRUE(parts[1] * parts[2] != 16 || parts[0] > 1 || plan.size() == stages + 1);
    std::size_t transformed = 0;
    for (const phi::Stage& stage : plan) {
      transformed += stage.axes.size();
      for (const phi::Box& tile : stage.tiles) {
        std::int64_t shared = 0;
        for (const phi::Box& other : stage.tiles)
          shared += overlap(overlap(tile, other), whole).size();
        EXPECT_EQ(shared, shares[0].size());
        for (const int axis : stage.axes) EXPECT_EQ(tile.count[axis], points[axis]);
      }
    }
    EXPECT_EQ(transformed, 3U);
  }
}

}  // namespace tarry::test
