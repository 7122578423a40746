#include "space/axis/axis_scheme.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <functional>
#include <limits>
#include <numbers>
#include <random>

#include "core/options.hpp"
#include "space/grid/differences.hpp"
#include "space/sampling.hpp"
#include "support/worse.hpp"

namespace tarry::test {
namespace {

using std::numbers::pi;
using Function = std::function<double(const Position&)>;

Grid grid_of(int dimension, std::int64_t cells, int order, bool periodic, int radial_power = 0,
             double origin = 0) {
  Layout box{.dimension = dimension, .order = order, .radial_power = radial_power};
  for (int axis = 0; axis < dimension; ++axis) {
    box.periodic[axis] = periodic;
    box.points[axis] = cells + axis + (periodic ? 0 : 1);
    box.origin[axis] = origin;
    box.length[axis] = 2 * pi;
    box.spacing[axis] = 2 * pi / static_cast<double>(cells + axis);
  }
  Options options;
  return {Comm(MPI_COMM_WORLD), box, options};
}

std::vector<double> sampled(const Grid& grid, const Function& function) {
  std::vector<double> field(grid.size());
  for (std::size_t point = 0; point < field.size(); ++point)
    field[point] = function(grid.position(point));
  return field;
}

std::vector<double> noise(const Grid& grid, double seed) {
  std::vector<double> field(grid.size());
  fill_random(grid, seed, field.data());
  return field;
}

double distance(const std::vector<double>& a, const std::vector<double>& b) {
  double largest = 0;
  for (std::size_t i = 0; i < a.size(); ++i) largest = worse(largest, std::abs(a[i] - b[i]));
  return Comm(MPI_COMM_WORLD).max(largest);
}

std::vector<double> applied(Difference& difference, const std::vector<double>& operand,
                            const std::vector<double>& coefficient) {
  std::vector<double> result(operand.size());
  difference.apply(operand.data(), coefficient.data(), result.data());
  return result;
}

double inner(const Grid& grid, std::vector<double> a, const std::vector<double>& b) {
  for (std::size_t i = 0; i < a.size(); ++i) a[i] *= b[i];
  return integral(grid, a.data());
}

double flux_error(const Grid& grid) {
  const auto flux = grid.difference(Derivative::flux, -1);
  const auto e = [](const Position& p) { return std::sin(p[0] + p[1]); };
  const auto a = [](const Position& p) { return 2 + std::cos(p[0]); };
  const auto exact = [&](const Position& p) {
    return -2 * a(p) * e(p) - std::sin(p[0]) * std::cos(p[0] + p[1]);
  };
  return distance(applied(*flux, sampled(grid, e), sampled(grid, a)), sampled(grid, exact));
}

}  // namespace

TEST(AxisScheme, PeriodicFluxesHaveTheirOrder) {
  for (const int order : {2, 4, 6, 8}) {
    const double ratio =
        flux_error(grid_of(2, 24, order, true)) / flux_error(grid_of(2, 48, order, true));
    EXPECT_NEAR(std::log2(ratio), order, 0.2);
  }
}

TEST(AxisScheme, SpectralFluxesReachRounding) {
  for (const std::int64_t cells : {30, 33}) {
    for (const bool periodic : {false, true})
      EXPECT_LT(flux_error(grid_of(2, cells, spectral_order, periodic)),
                std::numeric_limits<double>::epsilon() * std::pow(cells, 4));
  }
}

TEST(AxisScheme, ShutFluxesConserveAndDampForRoughCoefficients) {
  std::mt19937 random(7);
  for (int trial = 0; trial < 60; ++trial) {
    const int order = std::array{2, 4, 6, 8, spectral_order}[trial % 5];
    const int dimension = 1 + static_cast<int>(random() % 3);
    const bool periodic = random() % 3 == 0;
    const int power = periodic ? 0 : static_cast<int>(random() % (4 - dimension));
    const auto cells = static_cast<std::int64_t>(1 + random() % (dimension == 1 ? 200 : 20));
    const Grid grid =
        grid_of(dimension, cells, order, periodic, power, static_cast<double>(random() % 2));
    SCOPED_TRACE(grid.name());
    for (const Domain* domain : {static_cast<const Domain*>(&grid), &grid.twin()}) {
      const auto flux = domain->difference(Derivative::flux, -1);
      for (int side = 0; side < 2 * dimension; ++side) flux->shut(side);
      const auto [u, v] = std::pair(noise(grid, 1), noise(grid, 2));
      std::vector<double> a = noise(grid, 3);
      for (double& value : a) value = value < 0.8 ? 1e-6 : 1;
      const std::vector<double> of_u = applied(*flux, u, a);
      const double size = std::sqrt(inner(grid, of_u, of_u) * grid.measure());
      EXPECT_NEAR(integral(grid, of_u.data()), 0, 1e-13 * size);
      EXPECT_NEAR(inner(grid, v, of_u), inner(grid, u, applied(*flux, v, a)), 1e-12 * size);
      EXPECT_LE(inner(grid, u, of_u), 0);
    }
  }
}

TEST(AxisScheme, TheKernelOfOrderTwoIsItsScheme) {
  for (const bool periodic : {false, true}) {
    const Grid grid = grid_of(3, 7, 2, periodic);
    for (const Derivative kind : {Derivative::first, Derivative::second, Derivative::flux}) {
      const auto result = [&](const std::unique_ptr<Difference>& difference) {
        difference->shut(2);
        std::fill_n(difference->give_slopes(1), grid.boundary(1).size(), 0.7);
        return applied(*difference, noise(grid, 1), noise(grid, 2));
      };
      EXPECT_LT(distance(result(make_central_difference(grid, kind, -1)),
                         result(make_line_difference(grid, kind, -1))),
                1e-13);
    }
  }
}

TEST(AxisScheme, RadialOperatorsAreExactForASquare) {
  for (const int order : {2, 4, spectral_order}) {
    for (const int power : {1, 2}) {
      const Grid grid = grid_of(1, 13, order, false, power);
      const auto square = sampled(grid, [](const Position& p) { return p[0] * p[0]; });
      const std::vector<double> exact(grid.size(), 2.0 * (power + 1));
      EXPECT_LT(distance(applied(*grid.difference(Derivative::second, -1), square, {}), exact),
                1e-10);
      EXPECT_NEAR(grid.measure(), (power == 1 ? pi : 4 * pi / 3) * std::pow(2 * pi, power + 1),
                  1e-10);
      EXPECT_NEAR(mean(grid, exact.data()), 2.0 * (power + 1), 1e-13);
    }
  }
}

TEST(AxisScheme, InterpolationHasTheOrderOfTheScheme) {
  const auto function = [](const Position& p) { return std::sin(p[0] + 1); };
  for (const bool periodic : {false, true}) {
    const auto error = [&](std::int64_t cells, int order) {
      const Grid grid = grid_of(1, cells, order, periodic);
      const std::vector<double> field = sampled(grid, function);
      double largest = 0;
      for (double x = 0; x < 2 * pi; x += 0.0437)
        largest = worse(largest, std::abs(Probe(grid, {x})(field.data()) - function({x})));
      return largest;
    };
    for (const int order : {2, 4, 6, 8})
      EXPECT_GT(std::log2(error(24, order) / error(48, order)), order - 0.2);
    for (const std::int64_t cells : {24, 25, 150}) EXPECT_LT(error(cells, spectral_order), 1e-13);
  }
}

}  // namespace tarry::test
