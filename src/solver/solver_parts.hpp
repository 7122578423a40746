#pragma once

#include <tarry/solver.hpp>

#include "core/petsc.hpp"
#include "solver/integrator.hpp"

namespace tarry {

struct Solver::Parts {
  System system;
  std::unique_ptr<Integrator> integrator;
  std::vector<Integrator::Monitor> waiting;
  Owned<Vec> solution;

  /// @throws InputError once there is a loop.
  Options& options();
  [[nodiscard]] static std::unique_ptr<Integrator> new_integrator(const System& system);
  /// Makes the system, and the integrator if there is one, hold up to `t`.
  void extend_to(double t);
  Integrator& started();
};

}  // namespace tarry
