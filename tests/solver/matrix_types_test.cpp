// A program's matrices in formats other than AIJ.

#include <gtest/gtest.h>
#include <petscdmda.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <string>

#include "support/problems.hpp"
#include "support/thrown.hpp"

namespace tarry::test {
namespace {

/// u' = A u - k (u - w) + w' - A w on a ring, whose solution is w = cos(t) sin(x). A is the second
/// difference, and a large k makes `auto` turn to vbdf.
class Ring {
 public:
  explicit Ring(MatType type_of_dm = MATAIJ) {
    check(DMDACreate1d(MPI_COMM_WORLD, DM_BOUNDARY_PERIODIC, points, 1, 1, nullptr, dm_.out()));
    check(DMSetUp(dm_.get()));
    check(DMDAGetCorners(dm_.get(), &first_, nullptr, nullptr, &count_, nullptr, nullptr));
    check(DMSetMatType(dm_.get(), type_of_dm));
  }

  /// centre * I + side * (the two neighbours).
  Owned<Mat> matrix(const std::string& type, double centre, double side) {
    Owned<Mat> made;
    check(MatCreate(MPI_COMM_WORLD, made.out()));
    check(MatSetSizes(made.get(), count_, count_, points, points));
    check(MatSetType(made.get(), type == MATSHELL ? MATAIJ : type.c_str()));
    check(MatSetUp(made.get()));
    if (type == MATSBAIJ) check(MatSetOption(made.get(), MAT_IGNORE_LOWER_TRIANGULAR, PETSC_TRUE));
    for (PetscInt row = first_; row < first_ + count_; ++row) {
      for (const PetscInt offset : {-1, 0, 1}) {
        check(MatSetValue(made.get(), row, (row + offset + points) % points,
                          offset == 0 ? centre : side, INSERT_VALUES));
      }
    }
    check(MatAssemblyBegin(made.get(), MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(made.get(), MAT_FINAL_ASSEMBLY));
    if (type != MATSHELL) return made;
    Owned<Mat> shell;
    check(MatConvert(made.get(), MATSHELL, MAT_INITIAL_MATRIX, shell.out()));
    return shell;
  }

  Problem problem(const std::string& type, double k) {
    Problem made(dm_.get());
    made.set_linear(matrix(type, -2, 1).get());
    made.set_rhs([this, k](const State& state, std::span<double> g) {
      const double eigenvalue = 2 * std::cos(spacing) - 2;
      for (std::size_t i = 0; i < g.size(); ++i) {
        const double w = shape(i) * std::cos(state.t());
        g[i] = -k * (state.u()[i] - w) - shape(i) * std::sin(state.t()) - eigenvalue * w;
      }
    });
    made.set_initial([this](std::span<double> u) {
      for (std::size_t i = 0; i < u.size(); ++i) u[i] = shape(i);
    });
    return made;
  }

  /// Returns the count of steps.
  std::int64_t expect_solved(const Problem& problem, const char* options, double within) const {
    SCOPED_TRACE(options);
    Solver solver(problem);
    solver.set_options(options);
    solver.advance_to(1);
    const Entries<const double> u(solver.solution());
    for (std::size_t i = 0; i < u.values().size(); ++i)
      EXPECT_NEAR(u.values()[i], shape(i) * std::cos(1), within);
    return solver.steps();
  }

 private:
  static constexpr PetscInt points = 12;
  static constexpr double spacing = 2 * std::numbers::pi / points;

  [[nodiscard]] double shape(std::size_t i) const {
    return std::sin(spacing * (static_cast<double>(i) + first_));
  }

  Owned<DM> dm_;
  PetscInt first_ = 0;
  PetscInt count_ = 0;
};

constexpr double stiff_rate = 1e6;
/// Exponential Adams alone would take some `stiff_rate` of them.
constexpr std::int64_t few_steps = 2000;

TEST(MatrixTypes, AnyLinearPartServesEveryMethod) {
  for (const char* type : {MATBAIJ, MATSBAIJ, MATSELL, MATDENSE, MATSHELL}) {
    SCOPED_TRACE(type);
    Ring ring;
    EXPECT_LT(ring.expect_solved(ring.problem(type, stiff_rate), "", 1e-5), few_steps);
    for (const char* options : {"-ts_type imexbdf -ts_dt 0.05", "-ts_type oneleg -ts_dt 0.05",
                                "-ts_type arkimex -ts_dt 0.1", "-ts_type exprosenbrock -ts_dt 0.1",
                                "-phi_type shiftinvert -ts_dt 0.1"})
      ring.expect_solved(ring.problem(type, 1), options, 3e-3);
  }
}

TEST(MatrixTypes, AJacobianOrItsPatternMayHaveAnyType) {
  for (const char* type : {MATBAIJ, MATSBAIJ, MATSELL, MATDENSE, MATSHELL}) {
    SCOPED_TRACE(type);
    Ring ring;
    Problem problem = ring.problem(MATAIJ, stiff_rate);
    problem.set_jacobian(ring.matrix(type, -stiff_rate, 0).get(), [](const State&, Mat) {});
    EXPECT_LT(ring.expect_solved(problem, "", 1e-5), few_steps);
  }
  for (const char* type : {MATBAIJ, MATSBAIJ, MATSHELL}) {
    SCOPED_TRACE(type);
    Ring ring(type);
    EXPECT_LT(ring.expect_solved(ring.problem(MATAIJ, stiff_rate), "", 1e-5), few_steps);
  }
}

/// y = -mean(x) in every entry.
PetscErrorCode negated_mean(Mat /*shell*/, Vec x, Vec y) {
  double mean = 0;
  check(VecMean(x, &mean));
  return VecSet(y, -mean);
}

TEST(MatrixTypes, ADenseShellKeepsToMethodsThatNeedOnlyProducts) {
  constexpr PetscInt size = 1200;
  Owned<Mat> shell;
  check(MatCreateShell(MPI_COMM_WORLD, size, size, PETSC_DETERMINE, PETSC_DETERMINE, nullptr,
                       shell.out()));
  check(MatShellSetOperation(shell.get(), MATOP_MULT,
                             AnyFunction{reinterpret_cast<void (*)()>(negated_mean)}));
  Problem problem(MPI_COMM_WORLD, size);
  problem.set_linear(shell.get());
  problem.set_rhs([](const State& state, std::span<double> g) {
    for (std::size_t i = 0; i < g.size(); ++i) g[i] = 199 * (1 - state.u()[i]) + 1;
  });
  problem.set_initial([](std::span<double> u) { std::ranges::fill(u, 2.0); });
  Solver solver(problem);
  solver.advance_to(1);
  EXPECT_NEAR(Entries<const double>(solver.solution()).values()[0], 1, 1e-4);

  Solver implicit(problem);
  implicit.set_options("-ts_type vbdf");
  EXPECT_TRUE(holds(thrown<InputError>([&] { implicit.advance_to(1); }), "only products"));
}

}  // namespace
}  // namespace tarry::test
