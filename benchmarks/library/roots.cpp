// Times the six rightmost roots of heat with feedback on a square, beside one sparse factorisation.
// It exits with 1 if a root is wrong, or if each costs ten factorisations.

#include <fmt/format.h>
#include <sys/resource.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include <tarry/tarry.hpp>

#include "analysis/delay_system.hpp"
#include "analysis/factors.hpp"
#include "core/infinity.hpp"
#include "delays/frozen_history.hpp"

namespace tarry {
namespace {

/// Those of z + k + 3 exp(-z) = 0, for each eigenvalue k of the differences, rightmost first.
std::vector<Complex> known_roots(int cells) {
  constexpr double pi = std::numbers::pi;
  const auto decay = [&](int wave) {
    return std::pow(2 * cells / pi * std::sin(wave * pi / (2 * cells)), 2);
  };
  std::vector<Complex> roots;
  for (int i = 1; i <= 4; ++i) {
    for (int j = i; j <= 4; ++j) {
      for (const double turns : {1, 3, 5}) {
        Complex z(0, turns * pi);
        for (int step = 0; step < 200; ++step)
          z = Complex(0, turns * pi) - std::log((z + decay(i) + decay(j)) / 3.0);
        roots.push_back(z);
      }
    }
  }
  std::ranges::sort(roots, std::greater(), [](Complex z) { return z.real(); });
  return roots;
}

/// The best of three, for the real matrix of the first shift.
double factorisation_seconds(const System& equation) {
  FrozenHistory held(equation);
  held.hold(0, Array(equation.layout.size()));
  const Owned<Mat> matrix = DelaySystem(held).matrix(0.5, 1);
  double best = infinity;
  for (int repeat = 0; repeat < 3; ++repeat) {
    const double began = MPI_Wtime();
    const Factors factors(equation.comm, matrix, equation.dimension, "");
    best = std::min(best, equation.comm.max(MPI_Wtime() - began));
  }
  return best;
}

bool run() {
  const Comm world(MPI_COMM_WORLD);
  const auto given = Options().take("-cells");
  const auto cells = static_cast<int>(given ? given->whole(16, 10000) : 256);
  const Problem problem = load(world.get(), TARRY_EXAMPLES "/heat-feedback-2d.toml",
                               {fmt::format("domain.cells={}", cells)});
  const double unit = factorisation_seconds(System::of(problem));
  const double began = MPI_Wtime();
  const Stability stability(problem);
  const double seconds = world.max(MPI_Wtime() - began);

  const std::vector<Complex> known = known_roots(cells);
  double error = stability.roots().size() == 6 ? 0 : infinity;
  for (std::size_t i = 0; i < stability.roots().size(); ++i)
    error = std::max(error, std::abs(stability.roots()[i].value - known[i]));
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  const double megabytes = world.max(static_cast<double>(usage.ru_maxrss) * 1024 / 1e6);
  const double cost = seconds / unit / 6;
  if (world.is_root()) {
    fmt::print(
        "cells {}, ranks {}\none factorisation     {:.3f} s\nsteady state, 6 roots {:.2f} s\n"
        "for each root         {:.1f} factorisations\nlargest error         {:.1e}\n"
        "peak of a rank        {:.0f} MB\n",
        cells, world.size(), unit, seconds, cost, error, megabytes);
  }
  return cost < 10 && error < 1e-8 && stability.is_covered();
}

}  // namespace
}  // namespace tarry

// NOLINTNEXTLINE(bugprone-exception-escape): unwinding on one rank could block the others
int main(int argc, char** argv) {
  const tarry::Session session(argc, argv);
  return tarry::run() ? 0 : 1;
}
