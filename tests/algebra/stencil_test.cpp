#include "algebra/stencil.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include "algebra/chebyshev_solver.hpp"
#include "algebra/matrix_product.hpp"

namespace tarry {
namespace {

using Values = std::vector<double>;

/// Diffusion with a random coefficient and some drift, on a plane whose rows the ranks share.
struct Plane {
  Plane(PetscInt width, PetscInt height, std::array<bool, 2> periodic, double drift = 0.1,
        bool is_scattered = false) {
    check(MatCreateAIJ(comm.get(), PETSC_DECIDE, PETSC_DECIDE, width * height, width * height, 5,
                       nullptr, 4, nullptr, matrix.out()));
    std::vector<PetscInt> number(static_cast<std::size_t>(width) * height);
    std::iota(number.begin(), number.end(), 0);
    if (is_scattered) std::ranges::shuffle(number, std::mt19937(1));
    PetscInt end = 0;
    check(MatGetOwnershipRange(matrix.get(), &first, &end));
    size = static_cast<std::size_t>(end - first);
    for (PetscInt row = first; row < end; ++row) {
      for (const auto [dx, dy] : {std::array{-1, 0}, {1, 0}, {0, -1}, {0, 1}}) {
        const PetscInt x = periodic[0] ? (row % width + dx + width) % width : row % width + dx;
        const PetscInt y = periodic[1] ? (row / width + dy + height) % height : row / width + dy;
        const PetscInt column = y * width + x;
        const double link = 1 + 0.5 * std::sin(row + column) + drift * dx;
        check(MatSetValue(matrix.get(), number[row], number[row], -link, ADD_VALUES));
        if (x >= 0 && x < width && y >= 0 && y < height)
          check(MatSetValue(matrix.get(), number[row], number[column], link, ADD_VALUES));
      }
    }
    check(MatAssemblyBegin(matrix.get(), MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(matrix.get(), MAT_FINAL_ASSEMBLY));
  }

  [[nodiscard]] Values noise(double scale = 1) const {
    std::mt19937 random(static_cast<unsigned>(first));
    Values values(size);
    for (double& value : values) value = scale * std::uniform_real_distribution(-1.0, 2.0)(random);
    return values;
  }

  /// |(shift - A) x - b| / |b|
  [[nodiscard]] double residual(double shift, const Values& x, Values b, double scale) const {
    std::array<double, 2> squares{};
    for (const double value : b) squares[1] += std::pow(value / scale, 2);
    MatrixProduct(comm, size).add(1, matrix.get(), x, b);
    for (std::size_t i = 0; i < size; ++i) squares[0] += std::pow((b[i] - shift * x[i]) / scale, 2);
    comm.sum(squares);
    return std::sqrt(squares[0] / squares[1]);
  }

  Comm comm{MPI_COMM_WORLD};
  Owned<Mat> matrix;
  PetscInt first = 0;
  std::size_t size = 0;
};

template <class T>
void expect_plain_recurrence(const Plane& plane, double within) {
  const Values b = plane.noise();
  const std::vector<T> narrow(b.begin(), b.end());
  Stencil<T> stencil(plane.comm, plane.size, plane.matrix.get());
  stencil.load(plane.matrix.get(), 0.125);
  std::vector<Stage<T>> stages;
  Values newer(plane.size);
  Values older(plane.size);
  for (int k = 0; k < 45; ++k) {
    const auto weight = static_cast<T>(std::cos(k));
    stages.push_back({1, 0.75, -0.875, 1, {{{weight, narrow.data()}}}});
    for (std::size_t i = 0; i < plane.size; ++i)
      older[i] = 0.75 * newer[i] - 0.875 * older[i] + weight * b[i];
    MatrixProduct(plane.comm, plane.size).add(0.125, plane.matrix.get(), newer, older);
    std::swap(newer, older);
  }
  // The second run must not see what the first has left.
  stencil.run(stages);
  const auto [last, before] = stencil.run(stages);
  double worst = 0;
  for (std::size_t i = 0; i < plane.size; ++i)
    worst += std::abs(last[i] - newer[i]) + std::abs(before[i] - older[i]);
  EXPECT_LT(worst, within * static_cast<double>(plane.size + 1));
}

}  // namespace

TEST(Stencil, RunsARecurrenceAsPlainProductsDo) {
  for (const auto [width, height] : {std::array{1, 2}, {5, 4}, {17, 400}, {150, 31}}) {
    for (const auto periodic : {std::array{false, false}, {false, true}, {true, true}}) {
      SCOPED_TRACE(testing::Message() << width << " by " << height);
      for (const bool is_scattered : {false, true}) {
        const Plane plane(width, height, periodic, 0.1, is_scattered);
        expect_plain_recurrence<double>(plane, 1e-13);
        expect_plain_recurrence<float>(plane, 5e-5);
      }
    }
  }
}

TEST(ChebyshevSolver, ReducesTheResidualAtAnyShiftAndScale) {
  const Plane plane(40, 50, {false, true}, 0);
  ChebyshevSolver solver(plane.comm, plane.size, plane.matrix.get());
  solver.set(plane.matrix.get());
  for (const double shift : {1e-3, 0.1, 1e6}) {
    for (const double scale : {1e-100, 1.0, 1e100}) {
      const Values b = plane.noise(scale);
      Values x(plane.size);
      EXPECT_TRUE(solver.solve(shift, 1e-2, b.data(), x.data()));
      EXPECT_LT(plane.residual(shift, x, b, scale), 1.05e-2) << shift << ", " << scale;
    }
  }
  EXPECT_FALSE(std::isfinite(solver.products_for(-1, 1e-2)));
}

TEST(ChebyshevSolver, OwnsUpWhenDriftDefeatsIt) {
  const Plane plane(40, 50, {true, true}, 0.5);
  ChebyshevSolver solver(plane.comm, plane.size, plane.matrix.get());
  solver.set(plane.matrix.get());
  const Values b = plane.noise();
  Values x(plane.size);
  EXPECT_FALSE(solver.solve(0.01, 1e-2, b.data(), x.data()));
  EXPECT_GT(plane.residual(0.01, x, b, 1), 1e-2);
}

}  // namespace tarry
