// W3 written against tarry's public headers, to time beside its model file. Options may follow.
#include <petscdmda.h>

#include <algorithm>
#include <array>
#include <span>
#include <sstream>
#include <stdexcept>
#include <vector>

#include <tarry/tarry.hpp>

#include "equations.hpp"
#include "petsc_check.hpp"
#include "report.hpp"

namespace benchmark {
namespace {

/// Where each interior point lies in a vector that has the sides too.
std::vector<PetscInt> interior_of(const Grid<2>& grid) {
  std::vector<PetscInt> places;
  for (int j = 1; j < grid.cells; ++j) {
    for (int i = 1; i < grid.cells; ++i) places.push_back(j * (grid.cells + 1) + i);
  }
  return places;
}

std::vector<std::size_t> sides_of(const Grid<2>& grid) {
  std::vector<std::size_t> places;
  for (int j = 0; j <= grid.cells; ++j) {
    for (int i = 0; i <= grid.cells; ++i) {
      if (i % grid.cells == 0 || j % grid.cells == 0) places.push_back(j * (grid.cells + 1) + i);
    }
  }
  return places;
}

Mat make_diffusion(DM dm, int cells, std::span<const PetscInt> interior) {
  Mat matrix = nullptr;
  check(DMCreateMatrix(dm, &matrix));
  const double k = uniform_faces(cells).conductance;
  const std::array weights{k, k, -4 * k, k, k};
  for (const PetscInt row : interior) {
    const std::array<PetscInt, 5> columns{row - cells - 1, row - 1, row, row + 1, row + cells + 1};
    check(MatSetValues(matrix, 1, &row, 5, columns.data(), weights.data(), INSERT_VALUES));
  }
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  return matrix;
}

void solve(const Request& request) {
  if (request.workload != "W3") throw std::invalid_argument("only W3 is written for the library");
  const Report report;
  const Hutchinson<2> equation(request.cells);
  const std::vector<PetscInt> interior = interior_of(equation.diffusion.grid);
  const int points = request.cells + 1;
  std::vector<double> hump(points * points);
  for (std::size_t i = 0; i < interior.size(); ++i) hump[interior[i]] = equation.initial[i];
  DM dm = nullptr;
  check(DMDACreate2d(PETSC_COMM_SELF, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, points,
                     points, 1, 1, 1, 1, nullptr, nullptr, &dm));
  check(DMSetUp(dm));
  Mat diffusion = make_diffusion(dm, request.cells, interior);

  tarry::Problem problem(dm);
  problem.set_linear(diffusion);
  const tarry::Delay lag = problem.add_delay(equation.delay);
  problem.set_rhs([lag](const tarry::State& state, std::span<double> g) {
    const auto u = state.u(), v = state.delayed(lag);
    for (std::size_t i = 0; i < g.size(); ++i) g[i] = growth_rate(v[i]) * u[i];
  });
  problem.set_dirichlet(
      sides_of(equation.diffusion.grid),
      [](const tarry::State&, std::span<double> values) { std::ranges::fill(values, 0.0); });
  problem.set_history([&](double, std::span<double> u) { std::ranges::copy(hump, u.begin()); });

  tarry::Solver solver(problem);
  std::ostringstream options;
  options.precision(17);
  options << "-ts_rtol " << request.accuracy;
  solver.set_options(options.str());
  solver.advance_to(equation.end);
  std::vector<double> values(interior.size());
  check(VecGetValues(solver.solution(), interior.size(), interior.data(), values.data()));
  report.print(values, solver.steps());

  check(MatDestroy(&diffusion));
  check(DMDestroy(&dm));
}

}  // namespace
}  // namespace benchmark

int main(int argc, char** argv) {
  const tarry::Session session(argc, argv);
  return benchmark::serve(argc, argv, "library W3 CELLS RTOL", benchmark::solve);
}
