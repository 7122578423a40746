#include <gtest/gtest.h>

#include <array>
#include <cmath>
#include <stdexcept>

#include "support/problems.hpp"
#include "system/faults.hpp"
#include "system/system.hpp"

namespace tarry {
namespace {

/// F = -2 u + sin(t) u² + exp(z) + u w + 5 t, where z is delayed and w has a delay of zero.
/// Each bit of `given` supplies one derivative.
System wavy_system(unsigned given) {
  Problem problem = test::scalar_problem(-2);
  const Delay lag = problem.add_delay(1);
  const Delay none = problem.add_delay(0);
  problem.set_source([](double t, std::span<double> f) { f[0] = 5 * t; });
  problem.set_rhs([=](const State& state, std::span<double> g) {
    const double u = state.u()[0];
    g[0] =
        std::sin(state.t()) * u * u + std::exp(state.delayed(lag)[0]) + u * state.delayed(none)[0];
  });
  problem.set_history([](double, std::span<double> u) { u[0] = 1; });
  if ((given & 1U) != 0) {
    problem.set_time_derivative([](const State& state, std::span<double> out) {
      out[0] = std::cos(state.t()) * state.u()[0] * state.u()[0] + 5;
    });
  }
  if ((given & 2U) != 0) {
    problem.set_jacobian(lag, test::diagonal(0).get(), [=](const State& state, Mat matrix) {
      PetscInt row = 0;
      check(MatGetOwnershipRange(matrix, &row, nullptr));
      check(MatSetValue(matrix, row, row, std::exp(state.delayed(lag)[0]), INSERT_VALUES));
    });
  }
  return System::of(problem);
}

StateData state_of(double t, const double& u, const double& z) {
  const StateData::Values present{{&u, 1}, {}};
  return {t, present, {{{&z, 1}, {}}, present}};
}

constexpr double now = 0.7;
constexpr double present = 1.5;
constexpr double delayed = -0.4;

double by_present() { return -2 + 2 * std::sin(now) * present + 2 * present; }

TEST(CallbackRhs, EvaluatesEachPart) {
  const System system = wavy_system(0);
  Faults faults;
  const auto rhs = system.rhs.make(system, faults);
  const auto value = [&](Rhs::Part part) {
    std::array<double, 1> out{};
    rhs->evaluate(part, state_of(now, present, delayed), out);
    return out[0];
  };
  const double g = (std::sin(now) + 1) * present * present + std::exp(delayed) + 5 * now;
  EXPECT_DOUBLE_EQ(value(Rhs::Part::source), 5 * now);
  EXPECT_DOUBLE_EQ(value(Rhs::Part::nonlinear), g);
  EXPECT_DOUBLE_EQ(value(Rhs::Part::whole), g - 2 * present);
}

TEST(CallbackRhs, ItsProductIsTheDerivativeWhicheverPartsAreGiven) {
  for (unsigned given = 0; given < 4; ++given) {
    const System system = wavy_system(given);
    Faults faults;
    const auto rhs = system.rhs.make(system, faults);
    for (const auto [dt, du, dz] : std::array<std::array<double, 3>, 6>{
             {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {2, -0.3, 0.8}, {0, 1e9, -3e9}, {0, 2e-9, 1e-9}}}) {
      std::array<double, 1> out{};
      rhs->jvp(state_of(now, present, delayed), state_of(dt, du, dz), 0.1, out);
      const double exact =
          dt * (std::cos(now) * present * present + 5) + du * by_present() + dz * std::exp(delayed);
      EXPECT_NEAR(out[0] / exact, 1, 1e-7) << given << ": " << dt << ", " << du << ", " << dz;
    }
  }
}

TEST(CallbackRhs, EachRunHasItsOwnJacobian) {
  const System system = wavy_system(0);
  Faults faults;
  const auto first = system.rhs.make(system, faults);
  const auto second = system.rhs.make(system, faults);
  Mat matrix = first->jacobian(state_of(now, present, delayed), {}, 0.1);
  second->jacobian(state_of(now, delayed, delayed), {}, 0.1);
  const PetscInt row = system.comm.rank();
  double value = 0;
  check(MatGetValues(matrix, 1, &row, 1, &row, &value));
  EXPECT_NEAR(value, by_present(), 1e-6);
}

TEST(CallbackRhs, AFailureOnOneRankWaitsForTheOthers) {
  Problem problem = test::scalar_problem(-2);
  problem.set_rhs([](const State&, std::span<double> g) {
    if (Comm(MPI_COMM_WORLD).is_root()) throw std::runtime_error("no rate here");
    g[0] = 0;
  });
  problem.set_history([](double, std::span<double> u) { u[0] = 1; });
  const System system = System::of(problem);
  Faults faults;
  std::array<double, 1> out{};
  system.rhs.make(system, faults)->evaluate(Rhs::Part::whole, state_of(now, present, delayed), out);
  EXPECT_THROW(faults.throw_failure(system.comm), CollectiveError);
}

}  // namespace
}  // namespace tarry
