// The theory beside its published values, and beside simulations of seeded random systems.

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <random>
#include <sstream>

#include <tarry/tarry.hpp>

#include "core/petsc.hpp"
#include "support/worse.hpp"

namespace tarry::test {
namespace {

constexpr PetscInt n = 4;
using Matrix = std::array<std::array<double, n>, n>;

class Random {
 public:
  explicit Random(unsigned seed) : bits_(seed) {}
  /// The library's distributions differ between its versions.
  double between(double low, double high) {
    return std::lerp(low, high, static_cast<double>(bits_()) / 0x1p32);
  }
  Matrix matrix(double size) {
    Matrix entries{};
    for (auto& row : entries) std::ranges::generate(row, [&] { return between(-size, size); });
    return entries;
  }

 private:
  std::mt19937 bits_;
};

/// y' = linear y + the sum of each matrix times y(t - its delay).
Problem linear_system(const Matrix& linear, const std::vector<std::pair<double, Matrix>>& terms) {
  Problem problem(MPI_COMM_SELF, n);
  Owned<Mat> matrix;
  check(MatCreateSeqAIJ(MPI_COMM_SELF, n, n, n, nullptr, matrix.out()));
  for (PetscInt k = 0; k < n * n; ++k)
    check(MatSetValue(matrix.get(), k / n, k % n, linear[k / n][k % n], INSERT_VALUES));
  check(MatAssemblyBegin(matrix.get(), MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix.get(), MAT_FINAL_ASSEMBLY));
  problem.set_linear(matrix.get());
  std::vector<Delay> delays;
  for (const auto& term : terms) delays.push_back(problem.add_delay(term.first));
  problem.set_rhs([=](const State& state, std::span<double> g) {
    std::ranges::fill(g, 0.0);
    for (std::size_t k = 0; k < terms.size(); ++k) {
      const double* past = state.delayed(delays[k]).data();
      for (int i = 0; i < n * n; ++i) g[i / n] += terms[k].second[i / n][i % n] * past[i % n];
    }
  });
  problem.set_history([](double t, std::span<double> u) {
    for (std::size_t i = 0; i < u.size(); ++i) u[i] = std::cos(t + static_cast<double>(i * i));
  });
  return problem;
}

/// The mean rate at which the largest entry grows, from the second quarter of a run to its last.
double growth_rate(const Problem& problem, const std::string& options, double end) {
  Solver solver(problem);
  solver.set_options(options);
  std::array<double, 5> peaks{};
  solver.add_monitor([&](double t, std::span<const double> u) {
    double& peak = peaks[static_cast<std::size_t>(4 * t / end)];
    for (const double value : u) peak = worse(peak, std::abs(value));
  });
  solver.advance_to(end);
  return std::log(peaks[3] / peaks[1]) / (end / 2);
}

std::string fixed_steps(int order, double step) {
  std::ostringstream text;
  text.precision(17);
  text << "-ts_type imexbdf -ts_order " << order << " -ts_dt " << step << " -ts_error_if_far_off 0";
  return text.str();
}

TEST(ImexFunctions, HaveTheirKnownValues) {
  for (const auto& [x, second, third] : {std::array{1.0, 0.939564909, 0.777648344},
                                         {2, 0.75, 0.489575269},
                                         {5, 0.563738945, 0.309820736},
                                         {20, 0.4, 0.190476190},
                                         {0.5, 1, 1}}) {
    EXPECT_NEAR(imex_sigma(2, x), second, 1e-9);
    EXPECT_NEAR(imex_sigma(3, x), third, 1e-9);
  }
  for (const auto& [ratio, second, third] : {std::array{0.9, 1.154606094, 0.825725546},
                                             {0.6, 4.043060477, 1.445218321},
                                             {0.4, 20, 2.887743167},
                                             {1, std::sqrt(0.5), 0.722965070}}) {
    EXPECT_NEAR(imex_chi(2, ratio), second, 1e-9);
    EXPECT_NEAR(imex_chi(3, ratio), third, 1e-9);
  }
  EXPECT_NEAR(imex_chi(3, 0.25), 8.624101669, 1e-9);
  EXPECT_TRUE(std::isinf(imex_chi(2, 1.0 / 3)));
  EXPECT_EQ(imex_chi(2, 1.01), 0);
  EXPECT_THROW(imex_sigma(4, 1), InputError);
}

TEST(StepBounds, RunsBelowTheBoundDecayAndRunsAboveTheExactLimitGrow) {
  int finite_limits = 0;
  for (unsigned seed = 1; seed <= 12; ++seed) {
    Random random(seed);
    const Matrix root = random.matrix(2);
    Matrix linear{};
    for (int i = 0; i < n * n; ++i) {
      for (int k = 0; k < n; ++k) linear[i / n][i % n] -= root[k][i / n] * root[k][i % n];
      if (i / n == i % n) linear[i / n][i % n] -= 10;
    }
    Matrix delayed = random.matrix(1);
    const double scale = random.between(0.45, 0.95) /
                         find_step_bounds(linear_system(linear, {{1, delayed}})).radius.value();
    for (auto& row : delayed)
      std::ranges::transform(row, row.begin(), [&](double entry) { return scale * entry; });
    const StepBounds bounds = find_step_bounds(linear_system(linear, {{1, delayed}}));
    for (const StepBounds::Scheme& scheme : bounds.schemes) {
      SCOPED_TRACE(testing::Message() << "seed " << seed << ", order " << scheme.order);
      const double step = 0.999 * scheme.bound.value();
      for (const double steps_in_delay : {1.0, random.between(1, 4), random.between(4, 20)}) {
        const Problem problem = linear_system(linear, {{steps_in_delay * step, delayed}});
        EXPECT_LT(growth_rate(problem, fixed_steps(scheme.order, step), 600 * step), 0);
      }
      EXPECT_GE(scheme.exact.value(), step);
      // The limit is met at one phase, which a long delay comes near. A little above, it is passed.
      if (*scheme.exact > 1) continue;
      finite_limits += 1;
      for (const double share : {0.95, 1.3}) {
        const double tried = share * *scheme.exact;
        const Problem problem = linear_system(linear, {{40 * tried, delayed}});
        EXPECT_EQ(growth_rate(problem, fixed_steps(scheme.order, tried), 12000 * tried) > 0,
                  share > 1);
      }
    }
  }
  EXPECT_GE(finite_limits, 8);
}

TEST(Roots, TheRightmostGivesTheGrowthRateOfASimulation) {
  int stable = 0;
  constexpr int systems = 12;
  for (unsigned seed = 1; seed <= systems; ++seed) {
    Random random(seed);
    Matrix linear = random.matrix(3);
    for (int i = 0; i < n; ++i) linear[i][i] = -random.between(1.5, 3.5);
    const Problem problem = linear_system(linear, {{random.between(0.2, 1), random.matrix(1.5)},
                                                   {random.between(1, 2), random.matrix(1.5)}});
    const Stability stability(problem, "-roots_count 1");
    const double rate = stability.roots().at(0).value.real();
    EXPECT_TRUE(stability.is_covered());
    const double end = std::min(600.0, 400 / std::abs(rate));
    EXPECT_NEAR(growth_rate(problem, "-ts_type dp5 -ts_rtol 1e-7 -ts_atol 1e-250", end), rate,
                0.002 + 0.005 * std::abs(rate))
        << "seed " << seed;
    stable += stability.is_stable() ? 1 : 0;
  }
  EXPECT_TRUE(stable >= 2 && stable <= systems - 2) << stable;
}

}  // namespace
}  // namespace tarry::test
