// A run that goes on from a checkpoint.

#include "io/checkpoint/checkpoint_format.hpp"
#include "io/hdf5/attributes.hpp"
#include "io/hdf5/datasets.hpp"
#include "io/hdf5/objects.hpp"
#include "solver/checkpoints.hpp"
#include "steppers/registry.hpp"
#include "support/thrown.hpp"

namespace tarry::test {
namespace {

// Between them these have every kind of delay, jumps, moving Dirichlet data and stiffness.
constexpr const char* rod = R"toml(
domain = { x = [0, 1], cells = 9 }
boundary.u = { left = { dirichlet = "0.2*sin(3*t)" }, right = { neumann = "-v(t - 0.7)" } }
history = { u = "x*cos(t)", v = "0.5 + x" }
time = { end = 1.5 }
[equations]
u = "0.01*lap(u) + u*(1 - u(t - 0.7)) + v(t - 0.06)"
v = "if(t < 1.1, 1, -1)*u - v^3"
)toml";
constexpr const char* varying = R"toml(
equations = { u = "-2*u(t - 0.6 - 0.3*sin(2*t)) + cos(u)" }
history = { u = "1 + t" }
initial = { u = 0.5 }
time = { end = 2.5 }
)toml";
constexpr const char* state_dependent = R"toml(
equations = { u = "-2*u(t - 0.6 - 0.2*tanh(u))" }
history = { u = 1 }
time = { end = 2.5 }
)toml";
constexpr const char* gathering = R"toml(
domain = { x = [0, 1], cells = 9, periodic = true }
history = { u = "1 + sin(2*pi*x + t)" }
time = { end = 1 }
[equations]
u = """0.01*(2 + sin(2*pi*x))*lap(u) - u(t - 0.3 - 0.2*x) + 0.5*u(t - 0.4, x = 1 - x)
       - integral(u(t - s), s, 0.2, 0.5)"""
)toml";
constexpr const char* stiff = R"toml(
equations = { u = "-2000*(u - cos(3*t)) - u(t - 1)*u^2" }
history = { u = 1 }
time = { end = 2.5 }
)toml";
constexpr const char* cancelling = R"toml(
domain = { x = [0, 1], cells = 4, periodic = true }
equations = { u = "500*(mean(u) - u) - u(t - 0.5)" }
history = { u = "1 + x" }
time = { end = 1 }
)toml";
constexpr const char* plate = R"toml(
domain = { mesh = "square.msh", refine = 2 }
equations = { u = "0.01*lap(u) + u*(1 - u(t - 0.4))" }
boundary.u = { all = { neumann = "-u" } }
history = { u = "x + y*y*cos(t)" }
time = { end = 0.6 }
)toml";
constexpr const char* square = R"msh($MeshFormat
2.2 0 8
$EndMeshFormat
$Nodes
4
1 0 0 0
2 1 0 0
3 1 1.2 0
4 0 1 0
$EndNodes
$Elements
2
1 2 2 0 1 1 2 3
2 2 2 0 1 1 3 4
$EndElements
)msh";

/// The options of every method, with fixed steps at its highest order and with adaptive ones.
std::vector<std::string> every_method() {
  std::vector<std::string> all{"-ts_type auto"};
  for (const Method& method : methods()) {
    const std::string type = "-ts_type " + method.name;
    if (method.steps != Method::Steps::fixed) all.push_back(type + " -ts_rtol 1e-4");
    if (method.steps == Method::Steps::adaptive) continue;
    all.push_back(type + " -ts_dt 0.025");
    const int order = std::min(method.most_order, 6);
    if (order > method.fixed_order)
      all.push_back(all.back() + " -ts_order " + std::to_string(order));
  }
  return all;
}

class Restart : public WithCheckpoint {
 protected:
  [[nodiscard]] Problem model(const std::string& text) const {
    put("model.toml", text);
    return load(MPI_COMM_WORLD, "model.toml");
  }

  /// Breaks the run at a few steps, and each time hands over to a new solver.
  void expect_repeated(const Problem& problem, const std::string& options, double end) {
    Solver unbroken = solver_for(problem, options);
    unbroken.advance_to(end);
    Solver solver = solver_for(problem, options);
    for (int part = 0; part < 2; ++part) {
      const auto step =
          solver.steps() + static_cast<std::int64_t>(random_() % (unbroken.steps() / 2));
      SCOPED_TRACE(options + ", after step " + std::to_string(step));
      // One rank's wish is enough.
      const bool is_last = world_.rank() == world_.size() - 1;
      if (solver.advance_to(end, [&] { return is_last && solver.steps() >= step; })) break;
      solver.save(file);
      Solver next = solver_for(problem, options);
      next.restore(file);
      EXPECT_EQ(next.time(), solver.time());
      if (part == 0) {
        // To save changes not even a rounding.
        solver.advance_to(end);
        Ending(solver).expect_like(Ending(unbroken), 0);
      }
      solver = std::move(next);
    }
    SCOPED_TRACE(options);
    solver.advance_to(end);
    // The velocity of alpha cancels, but for a rounding that the step control then magnifies.
    const bool has_velocity = options.starts_with("-ts_type alpha -ts_rtol");
    Ending(solver).expect_like(Ending(unbroken), has_velocity ? 1e-10 : 1e-12);
  }

  void expect_repeated_by_all(const std::string& text) {
    SCOPED_TRACE(text);
    const Problem problem = model(text);
    for (const std::string& options : every_method()) {
      if (text == state_dependent && options.find("-ts_dt") != std::string::npos) {
        EXPECT_TRUE(holds(thrown<InputError>([&] { solver_for(problem, options).advance_to(0); }),
                          "fixed steps cannot land on breaking points"));
      } else {
        expect_repeated(problem, options, *problem.end());
      }
    }
  }
};

TEST_F(Restart, EveryMethodRepeatsTheUnbrokenRunFromARandomStep) {
  if (world_.size() > 2) GTEST_SKIP() << "two ranks show the same, and sooner";
  if (world_.size() == 1) {
    expect_repeated_by_all(rod);
    return;
  }
  // Ranks that share a core wait long for each other, so here each way to store memory comes once.
  for (const char* options :
       {"auto", "exprosenbrock -ts_dt 0.05", "imexbdf -ts_dt 0.05", "oneleg -ts_dt 0.05",
        "vbdf -ts_rtol 1e-3", "hb -ts_rtol 1e-3", "dp5 -ts_dt 0.05", "bdf -ts_dt 0.05"})
    expect_repeated(model(rod), std::string("-ts_type ") + options, 0.75);
}

TEST_F(Restart, RepeatsTheRunWithEveryKindOfDelay) {
  if (world_.size() > 1) {
    for (const char* options : {"-ts_type auto", "-ts_type oneleg -ts_dt 0.05"})
      expect_repeated(model(gathering), options, 1);
    return;
  }
  for (const char* text : {varying, state_dependent, gathering}) expect_repeated_by_all(text);
}

TEST_F(Restart, RepeatsTheRunOnAMesh) {
  put("square.msh", square);
  const Problem problem = model(plate);
  if (world_.size() == 1) {
    expect_repeated_by_all(plate);
    return;
  }
  for (const char* options : {"-ts_type auto", "-ts_type vbdf", "-ts_type imexbdf -ts_dt 0.05"})
    expect_repeated(problem, options, *problem.end());
}

TEST_F(Restart, RepeatsTheRunWithEveryEngineAndAChangeOfMethod) {
  if (world_.size() > 1) GTEST_SKIP() << "neither depends on the ranks";
  std::string fine = rod;
  fine.replace(fine.find("cells = 9"), 9, "cells = 80");
  for (const std::string engine : {"krylov", "shiftinvert", "chebyshev", "contour", "mfn"})
    expect_repeated(model(fine), "-ts_type expadams -ts_rtol 1e-3 -phi_type " + engine, 0.5);
  for (int round = 0; round < 4; ++round) {
    expect_repeated(model(stiff), "", 2.5);
    expect_repeated(model(cancelling), round < 2 ? "-ts_type expadams -ts_rtol 1e-3" : "", 1);
  }
  for (const char* options : {"-ts_type bdf -ts_dt 0.05", "-ts_type cn -ts_rtol 1e-4"})
    expect_repeated(model(cancelling), options, 1);
}

TEST_F(Restart, GoesOnWithAnyNumberOfRanks) {
  for (const char* options : {"-ts_type expadams -ts_dt 0.02", "-ts_type hb -ts_dt 0.02",
                              "-ts_type oneleg -ts_dt 0.02", "-ts_type bdf -ts_dt 0.02"}) {
    SCOPED_TRACE(options);
    Solver unbroken = solver_for(plane(MPI_COMM_WORLD), options);
    EXPECT_FALSE(unbroken.advance_to(1, [&] { return unbroken.time() > 0.4; }));
    unbroken.save(file);
    unbroken.advance_to(1);
    world_.on_root([&] {
      Solver alone = solver_for(plane(MPI_COMM_SELF), options);
      alone.restore(file);
      EXPECT_FALSE(alone.advance_to(1, [&] { return alone.time() > 0.7; }));
      alone.save(file);
    });
    Solver solver = solver_for(plane(MPI_COMM_WORLD), options);
    solver.restore(file);
    solver.advance_to(1);
    Ending(solver).expect_like(Ending(unbroken), 1e-11);
  }
}

TEST_F(Restart, AnyMethodTakesOverFromAnother) {
  const Known known = kinked_start();
  const std::array settings{"-ts_type dp5 -ts_rtol 1e-10",
                            "-ts_type hb -ts_rtol 1e-10",
                            "-ts_type imexbdf -ts_order 3 -ts_dt 0.001",
                            "-ts_type expadams -ts_order 6 -ts_dt 0.02",
                            "-ts_type vbdf -ts_rtol 1e-9",
                            "-ts_type hb -ts_order 7 -ts_rtol 1e-10"};
  for (std::size_t i = 0; i < settings.size(); ++i) {
    Solver solver = solver_for(known.make(), settings[i]);
    if (i > 0) solver.restore(file);
    const double end = i == 2 ? 0.85 : 0.4 * static_cast<double>(i + 1);
    solver.advance_to(end);
    EXPECT_NEAR(Ending(solver).u[0], known.solution(end), 2e-7) << settings[i];
    solver.save(file);
  }
}

/// Leaves only what every later release must understand.
void drop_revisable_parts() {
  const hdf5::Id opened = hdf5::open_file(file);
  for (const char* group : {"method", "delays"}) H5Ldelete(opened.get(), group, H5P_DEFAULT);
  checkpoint_format::Notes notes;
  for (const std::string& name : hdf5::datasets_in(opened)) {
    const hdf5::Id dataset = hdf5::open_dataset(opened, name);
    if (hdf5::shape_of(dataset).size() == 1) notes[name].bytes = hdf5::read_bytes(dataset);
  }
  H5Adelete(opened.get(), "checksum");
  hdf5::set_label(opened, "checksum", std::to_string(checkpoint_format::checksum_of(notes)));
}

TEST_F(Restart, NeedsOnlyTheLastingPartOfACheckpoint) {
  if (world_.size() > 1) GTEST_SKIP() << "it does not depend on the ranks";
  // Fixed steps lose their order if a breaking point is forgotten.
  for (const auto& [text, options] : {std::pair{varying, "-ts_type dp5 -ts_dt 0.02"},
                                      std::pair{state_dependent, "-ts_type hb -ts_rtol 1e-11"}}) {
    const Problem problem = model(text);
    Solver unbroken = solver_for(problem, options);
    EXPECT_FALSE(unbroken.advance_to(2.5, [&] { return unbroken.time() > 1; }));
    unbroken.save(file);
    unbroken.advance_to(2.5);
    drop_revisable_parts();
    Solver solver = solver_for(problem, options);
    solver.restore(file);
    solver.advance_to(2.5);
    EXPECT_NEAR(Ending(solver).u[0], Ending(unbroken).u[0], 1e-9) << text;
  }
}

TEST_F(Restart, ACheckpointServesAsTheHistoryOfAnotherProblem) {
  // The history is 1 until t = 0, and then u' = -u(t - 1) gives 1 - t + (t - 1)^2 / 2 up to t = 2.
  const auto decay = [](double delay) {
    Problem problem(MPI_COMM_WORLD, 1);
    const Delay lag = problem.add_delay(delay);
    problem.set_rhs(
        [=](const State& state, std::span<double> g) { g[0] = -state.delayed(lag)[0]; });
    return problem;
  };
  Problem first = decay(1);
  first.set_history([](double, std::span<double> u) { u[0] = 1; });
  Solver solver = solver_for(first, "-ts_rtol 1e-11");
  solver.advance_to(1.5);
  solver.save(file);

  Problem second = decay(0.75);
  second.set_history_from(file);
  second.set_start(10);
  Solver next = solver_for(second, "-ts_type dp5 -ts_dt 0.1");
  next.advance_to(10.75);
  // Fixed steps are exact only if they stop where the kink at t = 1 comes back.
  EXPECT_NEAR(Ending(next).u[0], -0.375 + 0.09375 - 0.125 / 6, 1e-11);

  Problem longer = decay(2);
  longer.set_history_from(file);
  EXPECT_TRUE(holds(thrown<InputError>([&] { Solver{longer}; }), "a delay of 2 is longer"));
  EXPECT_TRUE(holds(thrown<InputError>([&] { plane(MPI_COMM_WORLD).set_history_from(file); }),
                    "cannot serve as a history"));
}

}  // namespace
}  // namespace tarry::test
