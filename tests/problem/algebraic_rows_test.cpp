#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numbers>
#include <span>
#include <string>
#include <vector>

#include <tarry/tarry.hpp>

#include "core/comm.hpp"
#include "core/petsc.hpp"
#include "grids.hpp"

namespace tarry::test {
namespace {

/// The largest distance of a solver's entries from `exact(local entry)`.
template <class Exact>
double distance_from(Solver& solver, const Exact& exact) {
  const Entries<const double> u(solver.solution());
  double distance = 0;
  for (std::size_t i = 0; i < u.values().size(); ++i)
    distance = std::max(distance, std::abs(u.values()[i] - exact(i)));
  return Comm(MPI_COMM_WORLD).max(distance);
}

TEST(AlgebraicRows, ANonlinearLineWhosePastIsRead) {
  // Each rank has u = q = sin(t).
  Problem problem(MPI_COMM_WORLD, 2);
  const Delay lag = problem.add_delay(std::numbers::pi / 2);
  problem.set_rhs([=](const State& state, std::span<double> g) {
    const double u = state.u()[0];
    const double q = state.u()[1];
    g[0] = q - std::sin(state.t()) - state.delayed(lag)[1];
    g[1] = u * u * u + u - q * q * q - q;
  });
  problem.set_algebraic({1});
  problem.set_history([](double t, std::span<double> u) { u[0] = u[1] = std::sin(t); });
  problem.set_initial([](std::span<double> u) {
    u[0] = 0;
    u[1] = 3;
  });
  for (const std::string method : {"auto", "vbdf"}) {
    Solver solver(problem);
    solver.set_options("-ts_rtol 1e-7 -ts_type " + method);
    solver.advance_to(2);
    EXPECT_LT(distance_from(solver, [](std::size_t) { return std::sin(2.0); }), 3e-6) << method;
  }
  Solver refused(problem);
  refused.set_options("-ts_type exprosenbrock");
  EXPECT_THROW(refused.advance_to(2), InputError);
  EXPECT_THROW(problem.set_algebraic({2}), InputError);
}

/// u' = u_xx - v and 0 = v_xx - decay * v + u on a ring, from a cosine.
struct EllipticRing {
  static constexpr PetscInt points = 80;
  static constexpr double spacing = 2 * std::numbers::pi / points;
  Owned<DM> dm = uneven_dmda({points}, {true}, 2);
  std::vector<std::size_t> numbers = natural_numbers(dm.get());

  [[nodiscard]] double wave(std::size_t entry) const {
    const std::size_t point = numbers[entry] / 2;
    return std::cos(spacing * static_cast<double>(point));
  }

  [[nodiscard]] Problem make(double decay) const {
    Problem problem(dm.get());
    problem.describe_linear(
        {.spacing = {spacing},
         .components = {{.diffusion = {1}}, {.diffusion = {1}, .decay = decay}},
         .couplings = {{.row = 0, .column = 1, .rate = -1}, {.row = 1, .column = 0, .rate = 1}}});
    std::vector<std::size_t> entries;
    for (std::size_t entry = 1; entry < numbers.size(); entry += 2) entries.push_back(entry);
    problem.set_algebraic(entries);
    problem.set_initial([this](std::span<double> u) {
      for (std::size_t i = 0; i < u.size(); ++i) u[i] = wave(i);
    });
    return problem;
  }
};

TEST(AlgebraicRows, AnEllipticLineInTheMatrix) {
  const EllipticRing ring;
  const double square =
      std::pow(2 * std::sin(EllipticRing::spacing / 2) / EllipticRing::spacing, 2);
  const double gain = 1 / (1 + square);
  const auto exact = [&](std::size_t entry) {
    return std::exp(-(square + gain) * 0.2) * ring.wave(entry) * (entry % 2 == 0 ? 1 : gain);
  };
  for (const std::string method : {"auto", "vbdf"}) {
    Solver solver(ring.make(1));
    solver.set_options("-ts_type " + method);
    solver.advance_to(0.2);
    EXPECT_LT(distance_from(solver, exact), 1e-5) << method;
  }
  EXPECT_THROW(Solver(ring.make(0)).advance_to(1), InputError);
}

}  // namespace
}  // namespace tarry::test
