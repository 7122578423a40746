#include "steppers/implicit/solver_costs.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/solver_choice.hpp"
#include "core/petsc.hpp"
#include "system/system.hpp"

namespace tarry {
namespace {

// The constants are fitted to timings of Hutchinson's equation, up to 256^2 and 28^3 cells.
constexpr double assembly_cost = 2;
constexpr SolverCosts multigrid{40, 4};

/// Nested dissection of n points takes n^1.5 operations in a plane and n^2 in a volume, and its
/// factors have n log n and n^(4/3) entries.
SolverCosts of_factors(const System& system) {
  const auto unknowns = static_cast<double>(system.layout.components());
  const double points = static_cast<double>(system.layout.global_size()) / unknowns;
  // Each rank repeats the work, while a plain step is shared.
  const double ranks = system.comm.size();
  if (system.dimension < 2) return {assembly_cost, 0.2};
  const bool is_plane = system.dimension == 2;
  const double operations = is_plane ? 0.26 * std::sqrt(points) : 0.018 * points;
  const double entries = is_plane ? 0.12 * std::log2(points) : 0.2 * std::cbrt(points);
  return {assembly_cost + ranks * unknowns * unknowns * operations, ranks * unknowns * entries};
}

}  // namespace

SolverCosts solver_costs(const System& system, KSP ksp) {
  PC pc = nullptr;
  check(KSPGetPC(ksp, &pc));
  if (is_direct(pc)) return of_factors(system);
  constexpr SolverCosts incomplete_factors{assembly_cost + 1, 0.5};
  return has_type(pc, PCGAMG) || has_type(pc, PCMG) ? multigrid : incomplete_factors;
}

double likely_implicit_cost(const System& system) {
  constexpr double multigrid_cycles = 3;
  const double solves = system.rhs.jacobian_is_twin ? 4 : 1.5;
  const auto of_step = [&](const SolverCosts& costs, double iterations) {
    return implicit_step_cost + costs.set_up / steps_for_a_set_up +
           solves * iterations * costs.iteration;
  };
  return std::min(of_step(of_factors(system), 1), of_step(multigrid, multigrid_cycles));
}

}  // namespace tarry
