// W3 solved by PETSc's TS: an additive Runge-Kutta method with implicit diffusion. Its steps are
// fixed, so that one sparse Cholesky factorisation serves them all. PETSc's options may follow.
#include <petscts.h>

#include <cmath>
#include <stdexcept>
#include <vector>

#include "equations.hpp"
#include "history.hpp"
#include "petsc_check.hpp"
#include "report.hpp"

namespace benchmark {
namespace {

constexpr const char* settings =
    "-ts_type arkimex -ts_arkimex_type 4 -ts_adapt_type none -snes_type ksponly -ksp_type preonly "
    "-pc_type cholesky -pc_factor_mat_ordering_type nd";

struct System {
  Hutchinson<2> equation;
  History<Hutchinson<2>> history{equation};
  double assembled_shift = 0;
};

/// The entries of a vector, for as long as this lives.
class Reading {
 public:
  explicit Reading(Vec vector) : vector_(vector) { check(VecGetArrayRead(vector, &entries_)); }
  Reading(const Reading&) = delete;
  Reading& operator=(const Reading&) = delete;
  ~Reading() { static_cast<void>(VecRestoreArrayRead(vector_, &entries_)); }

  [[nodiscard]] const double* data() const { return entries_; }

 private:
  Vec vector_;
  const double* entries_ = nullptr;
};

PetscErrorCode reaction(TS, double t, Vec state, Vec result, void* data) {
  auto& system = *static_cast<System*>(data);
  const Reading u(state);
  const double* v = system.history.delayed(t);
  double* out = nullptr;
  PetscCall(VecGetArrayWrite(result, &out));
  for (int i = 0; i < system.equation.diffusion.grid.size; ++i)
    out[i] = growth_rate(v[i]) * u.data()[i];
  return VecRestoreArrayWrite(result, &out);
}

PetscErrorCode slope_less_diffusion(TS, double, Vec state, Vec slope, Vec result, void* data) {
  const Reading u(state), rate(slope);
  double* out = nullptr;
  PetscCall(VecGetArrayWrite(result, &out));
  static_cast<System*>(data)->equation.diffusion.apply(
      u.data(), out, [entries = rate.data()](int i) { return -entries[i]; });
  PetscCall(VecRestoreArrayWrite(result, &out));
  return VecScale(result, -1);
}

/// PETSc keeps the factors of a matrix that is not touched.
PetscErrorCode shift_less_diffusion(TS, double, Vec, Vec, double shift, Mat matrix, Mat,
                                    void* data) {
  auto& system = *static_cast<System*>(data);
  if (std::abs(shift / system.assembled_shift - 1) < 1e-10) return PetscErrorCode{};
  system.assembled_shift = shift;
  const auto& grid = system.equation.diffusion.grid;
  const double k = system.equation.diffusion.faces.conductance;
  for (int point = 0; point < grid.size; ++point) {
    PetscCall(MatSetValue(matrix, point, point, shift + 4 * k, INSERT_VALUES));
    for (int axis = 0; axis < grid.dimension; ++axis) {
      if (grid.index(axis, point) == 0) continue;
      const int neighbour = point - grid.stride(axis);
      PetscCall(MatSetValue(matrix, point, neighbour, -k, INSERT_VALUES));
      PetscCall(MatSetValue(matrix, neighbour, point, -k, INSERT_VALUES));
    }
  }
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY);
}

PetscErrorCode remember(TS, PetscInt, double t, Vec state, void* data) {
  auto& system = *static_cast<System*>(data);
  const Reading u(state);
  const double* v = system.history.delayed(t);
  system.equation.rhs(t, u.data(), v, system.history.record(t, u.data()));
  return PetscErrorCode{};
}

void solve(const Request& request) {
  if (request.workload != "W3") throw std::invalid_argument("only W3 is written for PETSc");
  const double steps_per_delay = Hutchinson<2>::delay / request.accuracy;
  if (!(std::abs(steps_per_delay / std::round(steps_per_delay) - 1) < 1e-12))
    throw std::invalid_argument("STEP must divide the delay");

  const Report report;
  System system{Hutchinson<2>(request.cells)};
  std::vector<double> values = system.equation.initial;
  const PetscInt size = values.size();
  Vec u = nullptr;
  Mat matrix = nullptr;
  TS ts = nullptr;
  check(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, size, values.data(), &u));
  check(MatCreateSeqAIJ(PETSC_COMM_SELF, size, size, 5, nullptr, &matrix));
  check(MatSetOption(matrix, MAT_SPD, PETSC_TRUE));
  check(TSCreate(PETSC_COMM_SELF, &ts));
  check(TSSetRHSFunction(ts, nullptr, reaction, &system));
  check(TSSetIFunction(ts, nullptr, slope_less_diffusion, &system));
  check(TSSetIJacobian(ts, matrix, matrix, shift_less_diffusion, &system));
  check(TSMonitorSet(ts, remember, &system, nullptr));
  check(TSSetTimeStep(ts, request.accuracy));
  check(TSSetMaxSteps(ts, std::lround(system.equation.end / request.accuracy)));
  check(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_STEPOVER));
  check(TSSetFromOptions(ts));
  check(TSSolve(ts, u));
  PetscInt steps = 0;
  check(TSGetStepNumber(ts, &steps));
  report.print(values, steps);

  check(TSDestroy(&ts));
  check(MatDestroy(&matrix));
  check(VecDestroy(&u));
}

}  // namespace
}  // namespace benchmark

int main(int argc, char** argv) {
  PetscCall(PetscOptionsInsertString(nullptr, benchmark::settings));
  PetscCall(PetscInitialize(&argc, &argv, nullptr, nullptr));
  const int status = benchmark::serve(argc, argv, "petsc_ts W3 CELLS STEP", benchmark::solve);
  PetscCall(PetscFinalize());
  return status;
}
