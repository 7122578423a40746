#include <gtest/gtest.h>

#include <array>
#include <cmath>
#include <cstddef>
#include <numbers>
#include <vector>

#include <tarry/tarry.hpp>

#include "problem/grids.hpp"

namespace tarry {
namespace {

double lopsided_kernel(const std::array<double, 3>& offset) {
  return std::exp(offset[0] - 0.5 * std::abs(offset[1]) - offset[2] * offset[2]) + offset[1];
}

TEST(Convolution, EqualsTheSumOverAllPairs) {
  const std::array spacing{0.3, 0.2, 0.5};
  const std::array periodic{false, true, false};
  for (const std::vector<PetscInt>& points : {std::vector<PetscInt>{7}, {4, 7}, {5, 4, 6}}) {
    const Owned<DM> dm = test::uneven_dmda(points, periodic, 2, points.size() - 1);
    std::size_t count = 1;
    for (const PetscInt along : points) count *= along;
    const std::vector<std::size_t> numbers = test::natural_numbers(dm.get());
    std::vector<double> state;
    for (const std::size_t number : numbers) state.push_back(std::sin(number));
    std::vector<double> found(state.size() / 2);
    Convolution(dm.get(), spacing, lopsided_kernel).apply(state, 1, found);

    for (std::size_t i = 0; i < found.size(); ++i) {
      double sum = 0;
      for (std::size_t j = 0; j < count; ++j) {
        std::array<double, 3> offset{};
        double weight = 1;
        auto here = static_cast<PetscInt>(numbers[2 * i] / 2);
        auto there = static_cast<PetscInt>(j);
        for (std::size_t axis = 0; axis < points.size(); ++axis) {
          const PetscInt size = points[axis];
          PetscInt shift = here % size - there % size;
          if (periodic[axis]) shift = size / 2 - (size / 2 - shift + size) % size;
          offset[axis] = shift * spacing[axis];
          weight *= spacing[axis] * (!periodic[axis] && there % size % (size - 1) == 0 ? 0.5 : 1);
          here /= size;
          there /= size;
        }
        sum += weight * lopsided_kernel(offset) * std::sin(2 * j + 1);
      }
      EXPECT_NEAR(found[i], sum, 1e-13) << points.size() << " axes, point " << i;
    }
  }
}

/// With K = -cos/pi on a ring, cos(x) sin(t) solves u' = K * u(t - pi/2).
TEST(Convolution, ServesARightHandSide) {
  constexpr double pi = std::numbers::pi;
  const Owned<DM> dm = test::uneven_dmda({8}, {true}, 1);
  const std::vector<std::size_t> numbers = test::natural_numbers(dm.get());
  const auto exact = [&](double t, std::span<double> u) {
    for (std::size_t i = 0; i < u.size(); ++i) u[i] = std::cos(numbers[i] * pi / 4) * std::sin(t);
  };
  const Convolution convolution(dm.get(), {pi / 4},
                                [](const auto& offset) { return -std::cos(offset[0]) / pi; });
  Problem problem(dm.get());
  const Delay delay = problem.add_delay(pi / 2);
  problem.set_rhs([=](const State& state, std::span<double> out) {
    convolution.apply(state.delayed(delay), out);
  });
  problem.set_history(exact);
  Solver solver(problem);
  solver.advance_to(5);
  std::vector<double> wanted(numbers.size());
  exact(5, wanted);
  const double* found = nullptr;
  check(VecGetArrayRead(solver.solution(), &found));
  for (std::size_t i = 0; i < wanted.size(); ++i) EXPECT_NEAR(found[i], wanted[i], 1e-5);
  check(VecRestoreArrayRead(solver.solution(), &found));
}

TEST(Convolution, RefusesBadArguments) {
  const Owned<DM> dm = test::uneven_dmda({8}, {true}, 1);
  const auto pole = [](const std::array<double, 3>& offset) { return 1 / offset[0]; };
  EXPECT_THROW(Convolution(dm.get(), {1}, pole), InputError);
  EXPECT_THROW(Convolution(dm.get(), {0}, lopsided_kernel), InputError);
  EXPECT_THROW(Convolution(nullptr, {1}, lopsided_kernel), InputError);
  std::vector<double> too_long(9);
  EXPECT_THROW(Convolution(dm.get(), {1}, lopsided_kernel).apply(too_long, too_long), InputError);
}

}  // namespace
}  // namespace tarry
