#include "solver/integrator.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "core/memory_store.hpp"
#include "support/problems.hpp"

namespace tarry {
namespace {

double present_value(Integrator& integrator) {
  std::array<double, 1> scratch{};
  return integrator.state_at(integrator.time(), scratch)[0];
}

System wave_system(const std::string& options) {
  System system = System::of(test::smooth_wave().make());
  system.options.insert(options);
  return system;
}

TEST(Integrator, RunsOfOneSystemDoNotAffectEachOther) {
  const System system = wave_system("-ts_type vbdf -ts_rtol 1e-6");
  Integrator alone(system);
  Integrator first(system);
  Integrator second(system);
  for (const double t : {1.0, 2.0, 3.0}) alone.advance_to(t);
  for (const double t : {1.0, 2.0, 3.0}) {
    first.advance_to(t);
    second.advance_to(t + 0.37);
  }
  EXPECT_EQ(present_value(first), present_value(alone));
  EXPECT_EQ(first.evaluations(), alone.evaluations());
}

TEST(Integrator, RestartsOnlyIfAPartInUseHasAnotherVersion) {
  const System system = wave_system("-ts_type dp5 -ts_rtol 1e-9");
  const std::vector<std::pair<std::string, int>> restarts_by_version{
      {"method/stepper/versions/vbdf", 0},
      {"method/stepper/versions/dp5", 1},
      {"method/norm/versions/error_norm", 1},
      {"delays/versions/break_locator", 1}};
  for (const auto& [name, restarts] : restarts_by_version) {
    Integrator earlier(system);
    earlier.advance_to(1.5);
    MemoryStore store;
    earlier.transfer(Archive(store));
    int version = 2;
    Archive(store).value(name, version);
    store.begin_reading();

    Integrator later(system);
    later.transfer(Archive(store));
    later.advance_to(3);
    EXPECT_EQ(later.restarts() - earlier.restarts(), restarts) << name;
    EXPECT_NEAR(present_value(later), std::sin(9.0), 1e-7) << name;
  }
}

TEST(Integrator, LandsWhereAVaryingDelayMeetsAJump) {
  // u' = u(t²/2 - 1) jumps from 0 to 1 at t = √2, where the delay reads the start.
  Problem problem(MPI_COMM_WORLD, 1);
  const Delay lag =
      problem.add_varying_delay([](const State& state) { return state.t() * state.t() / 2 - 1; },
                                {.shortest = 0.5, .depends_on_solution = false});
  problem.set_rhs([=](const State& state, std::span<double> g) { g[0] = state.delayed(lag)[0]; });
  problem.set_history([](double, std::span<double> u) { u[0] = 0; });
  problem.set_initial([](std::span<double> u) { u[0] = 1; });
  Integrator integrator(System::of(problem));
  double nearest = 1;
  integrator.add_monitor([&](double t, std::span<const double>) {
    nearest = std::min(nearest, std::abs(t - std::sqrt(2.0)));
  });
  integrator.advance_to(2);
  EXPECT_LT(nearest, 1e-14);
  EXPECT_NEAR(present_value(integrator), 3 - std::sqrt(2.0), 1e-12);
}

}  // namespace
}  // namespace tarry
