#pragma once

#include <cmath>
#include <functional>
#include <string>

#include <tarry/tarry.hpp>

#include "core/petsc.hpp"
#include "support/worse.hpp"

namespace tarry::test {

/// A scalar equation with a known solution. Each rank holds one copy of it.
struct Known {
  std::function<Problem()> make;
  std::function<double(double)> solution;
  double end;
};

inline Owned<Mat> diagonal(double value) {
  Owned<Mat> matrix;
  check(MatCreateAIJ(MPI_COMM_WORLD, 1, 1, PETSC_DETERMINE, PETSC_DETERMINE, 1, nullptr, 0, nullptr,
                     matrix.out()));
  PetscInt row = 0;
  check(MatGetOwnershipRange(matrix.get(), &row, nullptr));
  check(MatSetValue(matrix.get(), row, row, value, INSERT_VALUES));
  check(MatAssemblyBegin(matrix.get(), MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix.get(), MAT_FINAL_ASSEMBLY));
  return matrix;
}

inline Problem scalar_problem(double linear) {
  Problem problem(MPI_COMM_WORLD, 1);
  problem.set_linear(diagonal(linear).get());
  return problem;
}

/// u' = linear * u + u (1 - u(t - delay)) / 2 + f, with the solution sin(3t) from the far past on.
inline Known smooth_wave(double linear = -2, double delay = 1) {
  const auto wave = [](double t) { return std::sin(3 * t); };
  const auto make = [=] {
    Problem problem = scalar_problem(linear);
    const Delay lag = problem.add_delay(delay);
    problem.set_rhs([=](const State& state, std::span<double> g) {
      const double t = state.t();
      const double f = 3 * std::cos(3 * t) - linear * wave(t) - wave(t) * (1 - wave(t - delay)) / 2;
      g[0] = state.u()[0] * (1 - state.delayed(lag)[0]) / 2 + f;
    });
    problem.set_history([=](double t, std::span<double> u) { u[0] = wave(t); });
    problem.set_smooth_start();
    return problem;
  };
  return {make, wave, 4};
}

/// u' = -u - 2 u(t - 1) + u(t - 1/sqrt(2)) / 2 with history 1, solved by the Laplace transform.
/// A forcing adds the wave sin(frequency * t) to the solution and to the history.
inline Known kinked_start(double frequency = 0) {
  const auto wave = [=](double t) { return std::sin(frequency * t); };
  const double second = std::sqrt(0.5);
  const auto make = [=] {
    Problem problem = scalar_problem(-1);
    const std::array lags{problem.add_delay(1), problem.add_delay(second)};
    problem.set_rhs([=](const State& state, std::span<double> g) {
      const double t = state.t();
      const double f =
          frequency * std::cos(frequency * t) + wave(t) + 2 * wave(t - 1) - wave(t - second) / 2;
      g[0] = -2 * state.delayed(lags[0])[0] + state.delayed(lags[1])[0] / 2 + f;
    });
    problem.set_history([=](double t, std::span<double> u) { u[0] = 1 + wave(t); });
    return problem;
  };
  const auto solution = [=](double t) {
    double sum = 0;
    for (int m = 0; m < t; ++m) {
      for (int n = 0; m + n * second < t; ++n) {
        const double s = t - m - n * second;
        // The regularised incomplete gamma function P(m + n + 1, s), as the tail of a series.
        double tail = 0;
        double term = std::exp(-s);
        for (int k = 1; k < 50; ++k) {
          term *= s / k;
          if (k > m + n) tail += term;
        }
        sum += std::tgamma(m + n + 1) / std::tgamma(m + 1) / std::tgamma(n + 1) * std::pow(-2, m) *
               std::pow(0.5, n) * tail;
      }
    }
    return 1 - 2.5 * sum + wave(t);
  };
  return {make, solution, 2.3};
}

/// The largest error at any step.
inline double worst_error(const Known& known, const std::string& options) {
  Solver solver(known.make());
  solver.set_options(options);
  double worst = 0;
  solver.add_monitor([&](double t, std::span<const double> u) {
    worst = worse(worst, std::abs(u[0] - known.solution(t)));
  });
  solver.advance_to(known.end);
  return worst;
}

}  // namespace tarry::test
