#include "algebra/line_factors.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "algebra/matrix_product.hpp"
#include "algebra/shifted_matrix.hpp"

namespace tarry {
namespace {

constexpr PetscInt line_rows = 1200;

/// Uneven diffusion with drift, which reaches `width` entries each way.
Owned<Mat> band_on_line(const Comm& comm, PetscInt own, PetscInt width, bool is_ring) {
  Owned<Mat> matrix;
  check(MatCreateAIJ(comm.get(), own, own, line_rows, line_rows, 2 * width + 1, nullptr, 2 * width,
                     nullptr, matrix.out()));
  PetscInt first = 0;
  check(MatGetOwnershipRange(matrix.get(), &first, nullptr));
  for (PetscInt row = first; row < first + own; ++row) {
    for (PetscInt column = row - width; column <= row + width; ++column) {
      if (column == row || (!is_ring && (column < 0 || column >= line_rows))) continue;
      const double link = 1 + 0.5 * std::sin(row + column) + (column > row ? 0.1 : 0);
      check(MatSetValue(matrix.get(), row, row, -link, ADD_VALUES));
      check(MatSetValue(matrix.get(), row, (column + line_rows) % line_rows, link, ADD_VALUES));
    }
  }
  check(MatAssemblyBegin(matrix.get(), MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix.get(), MAT_FINAL_ASSEMBLY));
  return matrix;
}

/// Returns whether each rank has factorised only its own rows.
bool expect_exact_solves(const Comm& comm, PetscInt own, PetscInt width, bool is_ring) {
  const Owned<Mat> matrix = band_on_line(comm, own, width, is_ring);
  const auto size = static_cast<std::size_t>(own);
  ShiftedSolver solver(comm, size, {.dimension = 1}, "line_test_");
  for (const double shift : {1e-3, 2.0}) {
    std::vector<double> exact(size);
    std::vector<double> b(size);
    std::vector<double> x(size);
    for (std::size_t i = 0; i < size; ++i) {
      exact[i] = 1 + std::cos(static_cast<double>(i) + comm.rank());
      b[i] = shift * exact[i];
    }
    MatrixProduct(comm, size).add(-1, matrix.get(), exact, b);
    solver.set(shift, matrix.get());
    EXPECT_TRUE(solver.solve(b.data(), x.data()));
    double miss = 0;
    for (std::size_t i = 0; i < size; ++i) miss += std::abs(x[i] - exact[i]);
    EXPECT_LT(comm.sum(miss) / line_rows, 1e-11) << "shift " << shift;
  }
  PC pc = nullptr;
  check(KSPGetPC(solver.ksp(), &pc));
  return has_line_factors(pc);
}

}  // namespace

TEST(LineFactors, SolveOpenLinesAndRingsHoweverTheRanksShareThem) {
  const Comm comm(MPI_COMM_WORLD);
  // All ranks but one have these few rows.
  for (const PetscInt few : {0, 2, 100}) {
    for (const int large : {0, comm.size() - 1}) {
      const PetscInt own = comm.rank() == large ? line_rows - few * (comm.size() - 1) : few;
      for (const PetscInt width : {1, 5}) {
        for (const bool is_ring : {false, true}) {
          SCOPED_TRACE(testing::Message() << few << " rows, width " << width << ", " << is_ring);
          EXPECT_EQ(expect_exact_solves(comm, own, width, is_ring), comm.size() > 1);
        }
      }
    }
  }
}

TEST(LineFactors, LeaveAWideBandToTheFactorsThatEveryRankRepeats) {
  const Comm comm(MPI_COMM_WORLD);
  const PetscInt own =
      line_rows * (comm.rank() + 1) / comm.size() - line_rows * comm.rank() / comm.size();
  EXPECT_FALSE(expect_exact_solves(comm, own, 33, false));
}

}  // namespace tarry
