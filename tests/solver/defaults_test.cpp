#include <gtest/gtest.h>
#include <petscdmda.h>

#include <cmath>
#include <string>

#include "support/problems.hpp"

namespace tarry::test {
namespace {

Owned<DM> line(PetscInt points, PetscInt unknowns) {
  Owned<DM> dm;
  check(DMDACreate1d(MPI_COMM_WORLD, DM_BOUNDARY_NONE, points, unknowns, 1, nullptr, dm.out()));
  check(DMSetUp(dm.get()));
  return dm;
}

/// The figure comes from DOP853 on the same grid.
TEST(Defaults, AFrontLeavesTheGroundAheadEmpty) {
  constexpr PetscInt last = 2000;
  constexpr double spacing = 0.2;
  const Owned<DM> dm = line(last + 1, 1);
  Owned<Mat> laplacian;
  check(DMCreateMatrix(dm.get(), laplacian.out()));
  PetscInt first = 0;
  PetscInt end = 0;
  check(MatGetOwnershipRange(laplacian.get(), &first, &end));
  for (PetscInt i = first; i < end; ++i) {
    for (const PetscInt j : {std::abs(i - 1), i == last ? i - 1 : i + 1}) {
      check(MatSetValue(laplacian.get(), i, j, 1 / (spacing * spacing), ADD_VALUES));
      check(MatSetValue(laplacian.get(), i, i, -1 / (spacing * spacing), ADD_VALUES));
    }
  }
  check(MatAssemblyBegin(laplacian.get(), MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(laplacian.get(), MAT_FINAL_ASSEMBLY));

  Problem problem(dm.get());
  problem.set_linear(laplacian.get());
  const Delay lag = problem.add_delay(0.2);
  problem.set_rhs([=](const State& state, std::span<double> g) {
    for (std::size_t i = 0; i < g.size(); ++i) g[i] = state.u()[i] * (1 - state.delayed(lag)[i]);
  });
  problem.set_history_by_entry(
      [=](double, std::size_t i) { return first + static_cast<PetscInt>(i) < 25 ? 1.0 : 0.0; });
  Solver solver(problem);
  solver.advance_to(60);
  double sum = 0;
  check(VecSum(solver.solution(), &sum));
  // The trapezoidal rule, with u = 1 at the near end.
  EXPECT_NEAR(spacing * (sum - 0.5), 117.080529, 1e-3);
}

/// u' = 2 u (1 - v(t - 1)) and v' = 1e5 (u^3 - v^3) at each point, in the given units.
std::pair<double, std::int64_t> stiff_pair(double u_unit, double v_unit,
                                           const std::string& options) {
  const Owned<DM> dm = line(9, 2);
  Problem problem(dm.get());
  const Delay lag = problem.add_delay(1);
  problem.set_rhs([=](const State& state, std::span<double> g) {
    for (std::size_t i = 0; i < g.size(); i += 2) {
      const double u = state.u()[i] / u_unit;
      const double v = state.u()[i + 1] / v_unit;
      g[i] = u_unit * 2 * u * (1 - state.delayed(lag)[i + 1] / v_unit);
      g[i + 1] = v_unit * 1e5 * (u * u * u - v * v * v);
    }
  });
  problem.set_history_by_entry(
      [=](double, std::size_t i) { return 0.7 * (i % 2 == 0 ? u_unit : v_unit); });
  Solver solver(problem);
  solver.set_options(options + " -ts_max_steps 3000");
  solver.advance_to(3);
  return {Entries<const double>(solver.solution()).values()[0] / u_unit, solver.steps()};
}

TEST(Defaults, AStiffProblemWithNoJacobianIsSolvedInAnyUnits) {
  const double wanted = stiff_pair(1, 1, "-ts_rtol 1e-9").first;
  for (const char* options : {"", "-ts_type exprosenbrock"}) {
    const std::int64_t usual_steps = stiff_pair(1, 1, options).second;
    for (const auto& [u_unit, v_unit] : {std::pair{1e-15, 1e-15}, {1e15, 1e-15}, {1e-9, 1e12}}) {
      SCOPED_TRACE(testing::Message() << options << " " << u_unit << " " << v_unit);
      const auto [found, steps] = stiff_pair(u_unit, v_unit, options);
      EXPECT_NEAR(found, wanted, 1e-4);
      EXPECT_LT(steps, 2 * usual_steps);
    }
  }
}

}  // namespace
}  // namespace tarry::test
