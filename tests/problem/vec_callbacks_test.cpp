#include <gtest/gtest.h>

#include <array>
#include <cmath>
#include <numbers>
#include <string>

#include <tarry/tarry.hpp>

#include "problem/grids.hpp"
#include "support/thrown.hpp"

namespace tarry {
namespace {

constexpr PetscInt ring_points = 8;
constexpr double ring_angle = 2 * std::numbers::pi / ring_points;

double ring_wave(double t, PetscInt i) { return std::sin(ring_angle * i + t); }

/// u_i' = u_{i+1} - u_i(t - 7 pi/4) - u_{i-1}(t - pi/4) has the wave as its solution.
Problem ring_problem(DM dm) {
  Problem problem(dm);
  const Delay near = problem.add_delay(ring_angle);
  const Delay far = problem.add_delay(7 * ring_angle);
  problem.request_ghosts();
  problem.request_ghosts(near);
  problem.set_rhs_function([=](const Problem::Vectors& in, Vec out) {
    // As in a program for TS, the DM can be had from the vectors too.
    DM own = nullptr;
    PetscCall(VecGetDM(in.delayed(far), &own));
    EXPECT_EQ(own, in.dm());
    DMDALocalInfo grid;
    PetscCall(DMDAGetLocalInfo(own, &grid));
    PetscCall(VecCopy(in.delayed(far), out));
    const double* u = nullptr;
    const double* past = nullptr;
    double* g = nullptr;
    PetscCall(DMDAVecGetArrayRead(own, in.local_u(), static_cast<void*>(&u)));
    PetscCall(DMDAVecGetArrayRead(own, in.local(near), static_cast<void*>(&past)));
    PetscCall(DMDAVecGetArray(own, out, static_cast<void*>(&g)));
    for (PetscInt i = grid.xs; i < grid.xs + grid.xm; ++i) g[i] = u[i + 1] - g[i] - past[i - 1];
    PetscCall(DMDAVecRestoreArray(own, out, static_cast<void*>(&g)));
    PetscCall(DMDAVecRestoreArrayRead(own, in.local(near), static_cast<void*>(&past)));
    return DMDAVecRestoreArrayRead(own, in.local_u(), static_cast<void*>(&u));
  });
  problem.set_history_function([dm](double t, Vec u) {
    DMDALocalInfo grid;
    PetscCall(DMDAGetLocalInfo(dm, &grid));
    double* values = nullptr;
    PetscCall(DMDAVecGetArray(dm, u, static_cast<void*>(&values)));
    for (PetscInt i = grid.xs; i < grid.xs + grid.xm; ++i) values[i] = ring_wave(t, i);
    return DMDAVecRestoreArray(dm, u, static_cast<void*>(&values));
  });
  return problem;
}

TEST(VecCallbacks, GlobalAndLocalVectorsCarryATravellingWave) {
  const Owned<DM> dm = test::uneven_dmda({ring_points}, {true}, 1);
  const auto own = test::natural_numbers(dm.get());
  for (const std::string method : {"auto", "vbdf"}) {
    Solver solver(ring_problem(dm.get()));
    solver.set_options("-ts_rtol 1e-8 -ts_type " + method);
    solver.advance_to(1);
    const Entries<const double> u(solver.solution());
    for (std::size_t i = 0; i < own.size(); ++i)
      EXPECT_NEAR(u.values()[i], ring_wave(1, static_cast<PetscInt>(own[i])), 1e-6) << method;
  }
}

/// u' = -|u| u from 1, where |u| is the greatest entry. So u = 1 / (1 + t).
Problem norm_problem(DM dm) {
  Problem problem(dm);
  Owned<Vec> ones;
  check(DMCreateGlobalVector(dm, ones.out()));
  check(VecSet(ones.get(), 1));
  problem.set_constant_history(ones.get());
  check(VecSet(ones.get(), 5));
  problem.set_rhs_function([](const Problem::Vectors& in, Vec out) {
    double norm = 0;
    PetscCall(VecNorm(in.u(), NORM_INFINITY, &norm));
    PetscCall(VecCopy(in.u(), out));
    return VecScale(out, -norm);
  });
  return problem;
}

TEST(VecCallbacks, NoNormIsRememberedAndAJacobianIsUsed) {
  const Owned<DM> dm = test::uneven_dmda({4}, {true}, 1);
  Problem problem = norm_problem(dm.get());
  Owned<Mat> matrix;
  check(DMCreateMatrix(dm.get(), matrix.out()));
  int fills = 0;
  problem.set_jacobian_function(matrix.get(), [&](const Problem::Vectors& in, Mat jacobian) {
    ++fills;
    PetscCall(MatDiagonalSet(jacobian, in.u(), INSERT_VALUES));
    return MatScale(jacobian, -2);
  });
  Solver solver(problem);
  solver.set_options("-ts_type vbdf -ts_rtol 1e-8");
  solver.advance_to(1);
  EXPECT_NEAR(Entries<const double>(solver.solution()).values()[0], 0.5, 1e-6);
  EXPECT_GT(fills, 0);
}

TEST(VecCallbacks, LinksReadAConstantHistoryWithoutADm) {
  Problem problem(MPI_COMM_WORLD, 1);
  Owned<Vec> start;
  check(VecCreateMPI(MPI_COMM_WORLD, 1, PETSC_DECIDE, start.out()));
  const int rank = Comm(MPI_COMM_WORLD).rank();
  Entries<double>(start.get()).values()[0] = 3 + rank;
  problem.set_constant_history(start.get());
  const Delay links = problem.add_links({0, 0}, {1.0, 2.0});
  problem.set_rhs_function([=](const Problem::Vectors& in, Vec out) {
    const Entries<const double> read(in.delayed(links));
    Entries<double>(out).values()[0] = read.values()[0] + read.values()[1];
    return PetscErrorCode{};
  });
  Solver solver(problem);
  solver.advance_to(0.5);
  EXPECT_NEAR(Entries<const double>(solver.solution()).values()[0], 6 + rank, 1e-12);
  EXPECT_THROW(Problem(MPI_COMM_WORLD, 2).set_constant_history(start.get()), InputError);
}

TEST(VecCallbacks, AnErrorCodeOnOneRankIsThrownOnAll) {
  const Comm comm(MPI_COMM_WORLD);
  const Owned<DM> dm = test::uneven_dmda({7}, {}, 1);
  const auto fail_if = [&](bool is_due) -> PetscErrorCode {
    PetscFunctionBeginUser;
    if (is_due && comm.rank() == comm.size() - 1)
      SETERRQ(MPI_COMM_WORLD, PETSC_ERR_USER, "too hot");
    PetscFunctionReturn(PetscErrorCode{});
  };
  Owned<Mat> matrix;
  check(DMCreateMatrix(dm.get(), matrix.out()));
  const std::array<std::array<std::string, 2>, 5> cases{{{"right-hand side", "auto"},
                                                         {"right-hand side", "vbdf"},
                                                         {"right-hand side", "bdf"},
                                                         {"history", "auto"},
                                                         {"Jacobian", "vbdf"}}};
  for (const auto& each : cases) {
    const std::string& what = each[0];
    Problem problem = norm_problem(dm.get());
    problem.describe_linear(
        {{1}, {{{1}, 0, {LinearPart::Side::dirichlet, LinearPart::Side::neumann}}}});
    problem.add_delay(1);
    if (what == "history") {
      problem.set_history_function([&](double, Vec) { return fail_if(true); });
    } else if (what == "Jacobian") {
      problem.set_jacobian_function(matrix.get(),
                                    [&](const Problem::Vectors&, Mat) { return fail_if(true); });
    } else {
      problem.set_rhs_function([&](const Problem::Vectors& in, Vec out) {
        PetscCall(VecCopy(in.u(), out));
        return fail_if(in.t() > 0.01);
      });
    }
    Solver solver(problem);
    solver.set_options("-ts_rtol 1e-3 -ts_type " + each[1]);
    const std::string message = test::thrown<CollectiveError>([&] { solver.advance_to(1); });
    EXPECT_TRUE(test::holds(message, "the " + what + " function returned error code"));
    EXPECT_TRUE(test::holds(message, "on rank " + std::to_string(comm.size() - 1) + ": too hot"));
  }
}

TEST(VecCallbacks, FieldNamesNameTheUnknowns) {
  const Owned<DM> dm = test::uneven_dmda({4}, {true}, 2);
  check(DMDASetFieldName(dm.get(), 1, "prey"));
  Solver solver(norm_problem(dm.get()));
  solver.set_options("-ts_atol 0=1e-6,pray=1e-6");
  EXPECT_TRUE(test::holds(test::thrown<InputError>([&] { solver.advance_to(1); }), "prey"));
}

}  // namespace
}  // namespace tarry
