#include "phi/engine.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include <tarry/error.hpp>

#include "core/options.hpp"
#include "core/petsc.hpp"
#include "phi/systems.hpp"
#include "phi/traffic.hpp"
#include "support/thrown.hpp"

namespace tarry::test {
namespace {

EngineChoice choice_for(const Operator& linear, const std::string& settings) {
  Options options;
  options.insert(settings);
  return choose_engine(linear, options);
}

}  // namespace

TEST(EngineChoice, FollowsTheStructureWithoutAssembling) {
  Operator linear{world(), 400, {}, {}, "the diffusion of u varies in space"};
  EXPECT_EQ(choice_for(linear, "").name, "transform");
  linear.matrix = []() -> Mat { throw Error("assembled"); };
  EXPECT_EQ(choice_for(linear, "-phi_type auto").name, "chebyshev");
  EXPECT_TRUE(holds(choice_for(linear, "").reason, linear.obstacle));
  linear.changes = true;
  EXPECT_EQ(choice_for(linear, "").name, "krylov");
  EXPECT_EQ(choice_for(linear, "-phi_krylov_size 50").work_states -
                choice_for(linear, "-phi_krylov_size 20").work_states,
            30);
  linear.is_banded = true;
  linear.structure = {grid({5000}), {diffusing(1, {neumann, dirichlet})}};
  EXPECT_EQ(choice_for(linear, "").name, "transform");
  EXPECT_EQ(choice_for(linear, "-phi_type krylov").name, "krylov");
  EXPECT_EQ(choice_for(linear, "-phi_type krylov").reason, "-phi_type asks for it");
  linear.structure->unknowns[0].ends[0][0] = robin(-1);
  EXPECT_EQ(choice_for(linear, "").name, "contour");
  EXPECT_TRUE(holds(choice_for(linear, "").reason, "Robin"));
  EXPECT_GT(choice_for(linear, "-phi_type transform").work_states, 4900);
}

TEST(EngineChoice, GivesWayToAStencilWhereAllToAllsLoseOnRanksThatAreNotThere) {
  Operator linear{world(), 0, []() -> Mat { throw Error("assembled"); }, {}, {}};
  linear.structure = {grid({2048, 2048}), {diffusing(2, {neumann, neumann})}};
  linear.typical_step = 1e-12;
  const auto choice = [&](int ranks, bool is_one_node, const std::string& settings = "") {
    Options options;
    options.insert(settings);
    return choose_engine(linear, {ranks, 2049.0 * 2049, {1, ranks, 1}, is_one_node}, options);
  };
  EXPECT_EQ(choice(1, true, "-phi_bandwidth 0.05").name, "transform");
  EXPECT_EQ(choice(16, true).name, "transform");
  EXPECT_EQ(choice(16, true, "-phi_bandwidth 0.05").name, "chebyshev");
  EXPECT_EQ(choice(16, false).name, "chebyshev");
  EXPECT_TRUE(holds(choice(16, false).reason, "on 16 ranks all-to-alls would take"));
  linear.typical_step = 1e4;
  EXPECT_EQ(choice(16, false).name, "transform");
}

TEST(Traffic, OfATransposeGrowsAsTheRootOfTheRanksOnceLatencyCounts) {
  const Layout plane = grid({32768, 32768});
  const phi::Network network{2e-6, 1e9};
  EXPECT_EQ(phi::transform_traffic(plane, {1, 64, 1}, 1, network).messages, 63);
  const phi::Traffic relayed = phi::transform_traffic(plane, {1, 4096, 1}, 1, network);
  EXPECT_LE(relayed.messages, 2 * 64);
  EXPECT_NEAR(relayed.bytes / (8.0 * 512 * 512), 2, 0.05);
  EXPECT_LE(phi::transform_traffic(plane, {1, 4093, 1}, 1, network).messages, 2 * 65);
  const phi::Traffic halo = phi::halo_traffic(plane, {64, 64, 1}, 2);
  EXPECT_EQ(halo.messages, 4);
  EXPECT_NEAR(halo.bytes, 4 * 512 * 2 * 8, 2);
}

TEST(Spread, CountsTheRanksAlongEachAxis) {
  const LinearSystem system = box_system({grid({12, 12}), {diffusing(2, side_pairs[0])}}, {0});
  const phi::Spread spread = phi::spread_of(system.linear, &system.linear.structure->layout);
  EXPECT_EQ(spread.processes, (ProcessGrid{world().size(), 1, 1}));
  EXPECT_EQ(spread.unknowns, 13 * 13);
}

TEST(EngineChoice, RefusesWithTheReason) {
  const Operator linear{world(), 4, [] { return Mat{}; }, {}, "u drifts"};
  const auto refusal = [&](const std::string& settings) {
    return thrown<InputError>([&] { choice_for(linear, settings); });
  };
  EXPECT_EQ(refusal("-phi_type transform"),
            "-phi_type 'transform' cannot serve this problem: u drifts");
  EXPECT_TRUE(holds(refusal("-phi_type contour"), "needs a band"));
  EXPECT_TRUE(holds(refusal("-phi_type krilov"), "did you mean 'krylov'"));
  EXPECT_TRUE(holds(refusal("-phi_krylov_size 2"), "from 12 to 1000"));
}

/// Drift, growth and stiffness take each engine to the edge of its safe range, and beyond it.
TEST(Engines, OnAMatrixMeetTheirToleranceWhateverItsSpectrum) {
  for (const std::string name : {"chebyshev", "contour", "dense", "shiftinvert", "mfn"}) {
    for (const auto [diffusion, speed, growth] : {std::array{1.0, 0.0, 0.0},
                                                  {300.0, 0.0, 0.5},
                                                  {100.0, 0.7, -1.0},
                                                  {50.0, 3.0, 0.0},
                                                  {1.0, 30.0, 0.0},
                                                  {10.0, 0.0, 6.0}}) {
      LinearSystem system = matrix_system(drift(60, diffusion, speed, growth, false));
      system.linear.is_banded = true;
      const auto engine = engine_for(system, "-phi_type " + name);
      for (const double tolerance : {1e-5, 1e-9}) {
        const Call call = rough_call(system, 1, tolerance);
        EXPECT_LT(error(*engine, system, call, expected(system, call)), tolerance)
            << name << ", speed " << speed << ", growth " << growth;
      }
      EXPECT_TRUE(diffusion != 300 || !holds(engine->describe(), "safe range"))
          << engine->describe();
    }
  }
}

/// The field of values is then far taller than either engine could bear in a rectangle.
TEST(Engines, StayInTheirSafeRangeWhereDiffusionOutweighsDrift) {
  for (const std::string name : {"chebyshev", "contour"}) {
    for (const double speed : {10.0, 20.0}) {
      LinearSystem system = matrix_system(drift(80, 400, speed, 0, false));
      system.linear.is_banded = true;
      const auto engine = engine_for(system, "-phi_type " + name);
      const Call call = rough_call(system, 1, 1e-7);
      EXPECT_LT(error(*engine, system, call, expected(system, call)), 1e-7) << name;
      EXPECT_FALSE(holds(engine->describe(), "safe range")) << engine->describe();
    }
  }
}

TEST(Engines, ContourSolvesAWideBand) {
  LinearSystem system =
      matrix_system(stencil_matrix({grid({4, 11}), {diffusing(2, {dirichlet, dirichlet})}}));
  system.linear.is_banded = true;
  const auto engine = engine_for(system, "-phi_type contour");
  const Call call = rough_call(system, 1, 1e-9);
  EXPECT_LT(error(*engine, system, call, expected(system, call)), 1e-9);
  EXPECT_TRUE(holds(engine->describe(), "half-bandwidth 5, 1 factorisations"));
}

TEST(Engines, ContourSolvesABandWiderThanARanksShare) {
  for (const Cells& cells : {Cells{-2}, Cells{-5}}) {
    LinearSystem system =
        matrix_system(stencil_matrix({grid(cells), {diffusing(1, {neumann, neumann})}}));
    system.linear.is_banded = true;
    const auto engine = engine_for(system, "-phi_type contour");
    const Call call = rough_call(system, 1, 1e-9);
    EXPECT_LT(error(*engine, system, call, expected(system, call)), 1e-9);
    EXPECT_TRUE(holds(engine->describe(), "1 factorisations")) << engine->describe();
  }
}

TEST(Engines, PredictAndCorrectAsSeparateCallsWould) {
  const Unknown still{{Ends{neumann, neumann}, {neumann, neumann}}, {{-2, {}}}};
  const BoxStructure plane{grid({26, 5}), {diffusing(2, {neumann, dirichlet}), still}};
  const BoxStructure tiny{grid({2}), {diffusing(1, {neumann, neumann})}};
  for (const LinearSystem& system :
       {box_system(plane, {1}), box_system(tiny, {-1}), matrix_system(drift(30, 1, 1, 0, true))}) {
    const auto engine = engine_for(system);
    const auto distance = [&](std::span<const double> modes, const Call& call) {
      Values state(system.owned.size());
      engine->to_state(modes, state);
      return error(system, state, expected(system, call));
    };
    Call call = rough_call(system, 0.1);
    call.base.clear();
    std::vector<Values> modes;
    std::vector<PhiTerm> terms = call.terms;
    for (std::size_t t = 0; t < terms.size(); ++t)
      terms[t].modes = modes.emplace_back(modes_of(*engine, system, call.states[t])).data();
    const std::array extrapolation{0.0, 2.0, -1.0};
    std::vector<Values> room(3, Values(engine->size()));
    const PhiCorrection step{call.h,       0,       terms,   extrapolation,
                             {0, 0, 1, 4}, room[0], room[1], room[2]};
    EXPECT_LT(distance(engine->predict(step), call), rounding);

    Values surprise = noise(system.matrix.size(), 9);
    std::ranges::copy(modes_of(*engine, system, surprise), step.newest.begin());
    engine->correct(step);
    for (std::size_t i = 0; i < surprise.size(); ++i)
      surprise[i] -= 2 * call.states[1][i] - call.states[2][i];
    call.add(step.weights, surprise);
    EXPECT_LT(distance(step.corrected, call), rounding);
  }
}

TEST(Engines, ServeAZeroOperator) {
  for (const std::size_t n : {1, 3, 300}) {
    LinearSystem system = matrix_system(Rows(n));
    system.linear.matrix = {};
    EXPECT_LT(error(system, rough_call(system, 2), "-phi_type transform"), 1e-15) << n;
    EXPECT_LT(error(system, rough_call(system, 2), "-phi_type krylov"), rounding) << n;
  }
}

TEST(Engines, MayOverwriteTheBaseOrATermAndNeedNeither) {
  const BoxStructure structure{grid({14, 12}), {diffusing(2, {neumann, dirichlet})}};
  for (const LinearSystem& system :
       {box_system(structure, {1}), matrix_system(stencil_matrix(structure))}) {
    const auto engine = engine_for(system);
    Call call = rough_call(system, 0.1);
    const Values exact = expected(system, call);
    for (const auto out : {Call::Out::base, Call::Out::first_term}) {
      call.out = out;
      EXPECT_LT(error(*engine, system, call, exact), rounding);
    }
    const Values base = std::exchange(call.base, {});
    EXPECT_LT(error(*engine, system, call, expected(system, call)), rounding);
    const Call only_base{0.1, 0, Call::Out::apart, {}, {}, base};
    EXPECT_LT(error(*engine, system, only_base, base), 1e-15);
  }
}

TEST(Engines, PassOnWhatIsNotFiniteAndRecover) {
  const BoxStructure structure{grid({14, 12}), {diffusing(2, {neumann, neumann})}};
  const BoxStructure point{grid({}), std::vector(9, diffusing(0, {}))};
  for (const LinearSystem& system :
       {box_system(structure, {1}), box_system(point, {0}),
        matrix_system(stencil_matrix(structure)), matrix_system(drift(9, 1, 1, 0, false))}) {
    const auto engine = engine_for(system);
    const auto spoilt = [&](const Call& call) {
      const Values state = outcome(*engine, system, call);
      return world().any(!std::isfinite(std::accumulate(state.begin(), state.end(), 0.0)));
    };
    for (const double bad : {NAN, INFINITY}) {
      for (const int term : {0, 2}) {
        Call call = rough_call(system, 0.1, 1e-8);
        call.states[term][7] = bad;
        EXPECT_TRUE(spoilt(call));
      }
    }
    EXPECT_TRUE(spoilt(rough_call(system, NAN)));
    const Call call = rough_call(system, 0.1);
    EXPECT_LT(error(*engine, system, call, expected(system, call)), rounding);
  }
}

TEST(Engines, OverflowToWhatIsNotFinite) {
  BoxStructure structure{grid({14, 12}), {diffusing(2, {neumann, neumann})}};
  structure.unknowns[0].terms[0].coefficient = 900;
  for (const LinearSystem& system :
       {box_system(structure, {1}), matrix_system(stencil_matrix(structure)),
        matrix_system(drift(3, 1, 0, 900, true))}) {
    const Values state = outcome(*engine_for(system), system, rough_call(system, 1, 1e-6));
    for (const double value : state) EXPECT_FALSE(std::isfinite(value));
  }
}

}  // namespace tarry::test
