#include <gtest/gtest.h>

#include <cmath>
#include <random>

#include "core/petsc.hpp"
#include "phi/systems.hpp"

namespace tarry::test {

TEST(Krylov, MeetsItsToleranceOnHardMatrices) {
  const auto plate = [](const Ends& ends) {
    Unknown unknown = diffusing(2, ends);
    unknown.terms[0].coefficient = 0;
    return stencil_matrix({grid({13, 11}), {unknown}});
  };
  Rows shift(150);
  for (std::size_t i = 1; i < shift.size(); ++i) shift[i][i - 1] = 4;
  const std::vector<std::pair<std::string, Rows>> matrices{
      {"zero rows", plate(side_pairs[0])},
      {"singular", plate(side_pairs[1])},
      {"stiff", drift(200, 400, 0, 0, false)},
      {"drift", drift(200, 20, 100, 0, false)},
      {"waves", drift(151, 0, 150, 0, true)},
      {"growth", drift(140, 100, 10, 7, true)},
      {"nilpotent", shift},
      {"small drift", drift(60, 50, 120, 0, false)}};
  for (const auto& [name, matrix] : matrices) {
    const LinearSystem system = matrix_system(matrix, name == "drift" ? 1 : 0);
    Call call = rough_call(system, 1);
    const Values exact = expected(system, call);
    for (const char* settings : {"", "-phi_krylov_size 20"}) {
      const auto engine = engine_for(system, settings);
      for (const double tolerance : {1e-2, 1e-9, 1e-5}) {
        call.tolerance = tolerance;
        EXPECT_LT(error(*engine, system, call, exact), tolerance) << name << ' ' << settings;
      }
    }
  }
}

TEST(Krylov, SolvesTinyStiffSystemsInOneSubstep) {
  for (const std::size_t n : {1, 2, 3, 4, 20}) {
    for (const double stiffness : {0.0, 1.0, 1e5}) {
      const LinearSystem system = matrix_system(drift(n, stiffness, stiffness, -0.5, true));
      const auto engine = engine_for(system);
      const Call call = rough_call(system, 1);
      EXPECT_LT(error(*engine, system, call, expected(system, call)), rounding + 1e-15 * stiffness)
          << n << " unknowns, " << stiffness;
      EXPECT_EQ(counted(*engine, "substeps"), 1);
      EXPECT_LE(counted(*engine, "products"), n + max_phi);
    }
  }
}

TEST(Krylov, BreaksDownHappilyOnAnEigenvector) {
  const LinearSystem system = matrix_system(drift(256, 64, 32, -1, true));
  const auto engine = engine_for(system);
  Call call{1, 0, Call::Out::apart, {}, {}, {}};
  call.add({1}, Values(256, 1.0));
  EXPECT_LT(error(*engine, system, call, Values(256, std::exp(-1.0))), 1e-15);
  EXPECT_EQ(counted(*engine, "products"), 1);
}

TEST(Krylov, MeetsItsToleranceOnRandomMatrices) {
  for (unsigned seed = 0; seed < 40; ++seed) {
    std::mt19937 random(seed);
    const auto between = [&](double low, double high) {
      return std::uniform_real_distribution(low, high)(random);
    };
    Rows matrix(1 + random() % 250);
    for (std::size_t i = 0; i < matrix.size(); ++i) {
      if (random() % 10 == 0) continue;
      const double rate = std::pow(10, between(-1, 1.5));
      matrix[i][i] = -rate;
      for (int k = 0; k < 3; ++k) matrix[i][random() % matrix.size()] += rate * between(-0.5, 0.5);
    }
    const LinearSystem system = matrix_system(matrix, static_cast<int>(seed % 2));
    const double h = std::pow(10, between(-3, 0.3));
    const Call call = rough_call(system, h, std::pow(10, between(-11, -2)));
    EXPECT_LT(error(system, call), call.tolerance) << "seed " << seed;
  }
}

TEST(Krylov, KeepsItsRelativeAccuracyAtAnyScale) {
  const LinearSystem system = matrix_system(drift(140, 5, 3, 0, false));
  const auto engine = engine_for(system);
  for (const double size : {1e-250, 1e250}) {
    const Call call = rough_call(system, 1, 0, size);
    EXPECT_LT(error(*engine, system, call, expected(system, call), size), rounding) << size;
  }
}

TEST(Krylov, SeesAnInputBelowTheToleranceGrowPastIt) {
  const LinearSystem system = matrix_system(drift(140, 30, 0, 18, true));
  EXPECT_LT(error(system, rough_call(system, 1, 1e-6, 1e-8)), 1e-6);
}

TEST(Krylov, FollowsAMatrixThatChangesBetweenCalls) {
  LinearSystem system = matrix_system(drift(140, 5, 3, 0, false));
  const auto engine = engine_for(system);
  const Call call = rough_call(system, 1, 1e-10);
  EXPECT_LT(error(*engine, system, call, expected(system, call)), 1e-10);
  check(MatScale(system.linear.matrix(), 8));
  system.matrix = drift(140, 40, 24, 0, false);
  EXPECT_LT(error(*engine, system, call, expected(system, call)), 1e-10);
  check(MatScale(system.linear.matrix(), NAN));
  for (const double value : outcome(*engine, system, call)) EXPECT_TRUE(std::isnan(value));
}

TEST(Krylov, SpendsLittleOnALooseCallBetweenTightOnes) {
  const LinearSystem system = matrix_system(drift(400, 50, 0, 0, false));
  const auto engine = engine_for(system);
  const auto products_for = [&](double size) {
    const int before = counted(*engine, "products");
    outcome(*engine, system, rough_call(system, 1, 1e-10, size));
    return counted(*engine, "products") - before;
  };
  for (int round = 0; round < 3; ++round) {
    const int tight = products_for(1);
    EXPECT_LT(2 * products_for(1e-11), tight);
  }
}

TEST(Krylov, NeedsOnlyProducts) {
  LinearSystem system = matrix_system(drift(140, 5, 3, 0, false));
  const auto assembled = system.linear.matrix;
  const auto rows = static_cast<PetscInt>(system.owned.size());
  Owned<Mat> shell;
  check(MatCreateShell(MPI_COMM_WORLD, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, assembled(),
                       shell.out()));
  const auto multiply = +[](Mat self, Vec in, Vec out) {
    Mat inner = nullptr;
    const PetscErrorCode code = MatShellGetContext(self, static_cast<void*>(&inner));
    return code != PetscErrorCode{} ? code : MatMult(inner, in, out);
  };
  check(MatShellSetOperation(shell.get(), MATOP_MULT, reinterpret_cast<void (*)()>(multiply)));
  system.linear.matrix = [&] { return shell.get(); };
  EXPECT_LT(error(system, rough_call(system, 1)), rounding);
}

TEST(Krylov, TakesAToleranceThatIsNotANumberAsZero) {
  const LinearSystem system = matrix_system(drift(140, 5, 3, 0, false));
  EXPECT_LT(error(system, rough_call(system, 1, NAN)), rounding);
}

TEST(Krylov, AgreesWithTheTransformWhereItNeedsManySubsteps) {
  BoxStructure structure{grid({400}), {diffusing(1, {neumann, dirichlet})}};
  structure.unknowns[0].terms = {{1024, {1, 0, 0}}};
  structure.layout.spacing[0] = 0.25;
  const LinearSystem box = box_system(structure, {0});
  LinearSystem system = matrix_system(box.matrix);
  Call call = rough_call(box, 1, 1e-9);
  // The Krylov engine carries the Dirichlet entry, and the transform clears it.
  for (Values& state : call.states) state.back() = 0;
  call.base.back() = 0;
  Values exact(box.matrix.size());
  const Values share = outcome(*engine_for(box), box, call);
  for (std::size_t k = 0; k < share.size(); ++k) exact[box.owned[k]] = share[k];
  world().sum(exact);
  const auto engine = engine_for(system);
  EXPECT_LT(error(*engine, system, call, exact), call.tolerance);
  EXPECT_GT(counted(*engine, "substeps"), 10);
}

}  // namespace tarry::test
