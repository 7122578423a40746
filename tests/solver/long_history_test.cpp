// What a program can ask of a history that has been thinned.

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "solver/checkpoints.hpp"

namespace tarry::test {
namespace {

class LongHistory : public WithCheckpoint {
 protected:
  static constexpr std::size_t size = 300;
  static constexpr double delay = 3;

  static double exact(double t, std::size_t entry) {
    return 2 + std::sin(t + static_cast<double>(entry));
  }

  static Problem problem() {
    Problem problem(MPI_COMM_WORLD, size);
    const Delay lag = problem.add_delay(delay);
    problem.set_rhs([lag](const State& state, std::span<double> g) {
      for (std::size_t i = 0; i < size; ++i) {
        g[i] = std::cos(state.t() + static_cast<double>(i)) + exact(state.t() - delay, i) -
               state.delayed(lag)[i];
      }
    });
    return problem;
  }

  static void expect_exact_past(Solver& solver) {
    Owned<Vec> u;
    check(VecDuplicate(solver.solution(), u.out()));
    for (double ago = 0; ago <= delay; ago += delay / 64) {
      solver.evaluate(solver.time() - ago, u.get());
      const Entries<const double> entries(u.get());
      for (std::size_t i = 0; i < size; ++i)
        ASSERT_NEAR(entries.values()[i], exact(solver.time() - ago, i), 1e-7) << ago;
    }
  }
};

TEST_F(LongHistory, ServesEvaluateAndALaterProblem) {
  const std::string options = "-ts_type dp5 -ts_rtol 1e-8 -ts_adapt_dt_max 0.01";
  Problem first = problem();
  first.set_history([](double t, std::span<double> u) {
    for (std::size_t i = 0; i < size; ++i) u[i] = exact(t, i);
  });
  Solver solver = solver_for(first, options);
  solver.advance_to(4.5);
  expect_exact_past(solver);
  solver.save(file);
  // Its 300 steps would take five states each.
  EXPECT_LT(std::filesystem::file_size(file),
            500 * size * sizeof(double) * Comm(MPI_COMM_WORLD).size());

  Problem second = problem();
  second.set_start(4.5);
  second.set_history_from(file);
  Solver later = solver_for(second, options);
  later.advance_to(5);
  expect_exact_past(later);
}

}  // namespace
}  // namespace tarry::test
