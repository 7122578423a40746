// The Gray-Scott reaction on a periodic square, in which v is made a time tau after u is used up:
//
//   u' = Du lap(u) - u v² + feed (1 - u)
//   v' = Dv lap(v) + u(t - tau) v(t - tau)² - (feed + kill) v
//
// It is written as a program for PETSc's TS would be. gray-scott.toml is the same as a model file.
//
//   mpirun -n 2 build/examples/gray_scott -da_refine 1 -tau 3 -end 500 -ts_view
//   build/examples/gray_scott -ts_type vbdf -pc_type fieldsplit -fieldsplit_v_pc_type jacobi

#include <petscdmda.h>

#include <array>
#include <cmath>

#include <tarry/tarry.hpp>

namespace {

struct Field {
  PetscScalar u, v;
};

struct Parameters {
  PetscReal du = 8e-5;
  PetscReal dv = 4e-5;
  PetscReal feed = 0.035;
  PetscReal kill = 0.06;
  PetscReal tau = 2;
  PetscReal end = 200;
  PetscReal length = 1;
};

/// All but the diffusion and the decay, which `linear_part` describes.
PetscErrorCode form_reaction(DM dm, Vec state, Vec delayed, Vec result, const Parameters& given) {
  DMDALocalInfo grid;
  const Field** now = nullptr;
  const Field** past = nullptr;
  Field** g = nullptr;
  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(dm, &grid));
  PetscCall(DMDAVecGetArrayRead(dm, state, static_cast<void*>(&now)));
  PetscCall(DMDAVecGetArrayRead(dm, delayed, static_cast<void*>(&past)));
  PetscCall(DMDAVecGetArray(dm, result, static_cast<void*>(&g)));
  const PetscReal feed = given.feed;
  for (PetscInt j = grid.ys; j < grid.ys + grid.ym; ++j) {
    for (PetscInt i = grid.xs; i < grid.xs + grid.xm; ++i) {
      g[j][i] = {feed - now[j][i].u * now[j][i].v * now[j][i].v,
                 past[j][i].u * past[j][i].v * past[j][i].v};
    }
  }
  PetscCall(DMDAVecRestoreArray(dm, result, static_cast<void*>(&g)));
  PetscCall(DMDAVecRestoreArrayRead(dm, delayed, static_cast<void*>(&past)));
  PetscCall(DMDAVecRestoreArrayRead(dm, state, static_cast<void*>(&now)));
  PetscFunctionReturn(PetscErrorCode{});
}

/// The sides are periodic unless a component says otherwise.
tarry::LinearPart linear_part(const DMDALocalInfo& grid, const Parameters& given) {
  return {.spacing = {given.length / grid.mx, given.length / grid.my},
          .components = {{.diffusion = {given.du, given.du}, .decay = given.feed},
                         {.diffusion = {given.dv, given.dv}, .decay = given.feed + given.kill}}};
}

/// A drop of v in the middle.
PetscErrorCode form_initial_state(const DMDALocalInfo& grid, Vec state, const Parameters& given) {
  Field** values = nullptr;
  PetscFunctionBeginUser;
  PetscCall(DMDAVecGetArray(grid.da, state, static_cast<void*>(&values)));
  for (PetscInt j = grid.ys; j < grid.ys + grid.ym; ++j) {
    for (PetscInt i = grid.xs; i < grid.xs + grid.xm; ++i) {
      const PetscReal x = given.length * i / grid.mx - given.length / 2;
      const PetscReal y = given.length * j / grid.my - given.length / 2;
      const PetscReal seed = 0.25 * std::exp(-50 * (x * x + y * y));
      values[j][i] = {1 - 2 * seed, seed};
    }
  }
  PetscCall(DMDAVecRestoreArray(grid.da, state, static_cast<void*>(&values)));
  PetscFunctionReturn(PetscErrorCode{});
}

PetscErrorCode solve(DM dm, Vec initial, const Parameters& given) {
  DMDALocalInfo grid;
  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(dm, &grid));
  PetscCall(form_initial_state(grid, initial, given));

  tarry::Problem problem(dm);
  problem.describe_linear(linear_part(grid, given));
  const tarry::Delay lag = problem.add_delay(given.tau);
  problem.set_rhs_function([&](const tarry::Problem::Vectors& in, Vec g) {
    return form_reaction(in.dm(), in.u(), in.delayed(lag), g, given);
  });
  problem.set_constant_history(initial);
  tarry::Solver solver(problem);
  solver.advance_to(given.end);

  std::array<PetscReal, 2> sums{};
  PetscCall(VecStrideNormAll(solver.solution(), NORM_1, sums.data()));
  PetscCall(PetscPrintf(MPI_COMM_WORLD,
                        "At t = %g, after %d steps, mean_u = %.12f and mean_v = %.12f\n",
                        solver.time(), static_cast<int>(solver.steps()),
                        sums[0] / grid.mx / grid.my, sums[1] / grid.mx / grid.my));
  PetscFunctionReturn(PetscErrorCode{});
}

}  // namespace

int main(int argc, char** argv) {
  const tarry::Session session(argc, argv);
  Parameters given;
  PetscCall(PetscOptionsGetReal(nullptr, nullptr, "-tau", &given.tau, nullptr));
  PetscCall(PetscOptionsGetReal(nullptr, nullptr, "-end", &given.end, nullptr));

  DM dm = nullptr;
  PetscCall(DMDACreate2d(MPI_COMM_WORLD, DM_BOUNDARY_PERIODIC, DM_BOUNDARY_PERIODIC,
                         DMDA_STENCIL_STAR, 128, 128, PETSC_DECIDE, PETSC_DECIDE, 2, 1, nullptr,
                         nullptr, &dm));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMSetUp(dm));
  PetscCall(DMDASetFieldName(dm, 0, "u"));
  PetscCall(DMDASetFieldName(dm, 1, "v"));
  Vec initial = nullptr;
  PetscCall(DMCreateGlobalVector(dm, &initial));

  int status = 0;
  try {
    PetscCall(solve(dm, initial, given));
  } catch (const tarry::CollectiveError& error) {
    PetscCall(PetscFPrintf(MPI_COMM_WORLD, stderr, "%s\n", error.what()));
    status = 1;
  }
  PetscCall(VecDestroy(&initial));
  PetscCall(DMDestroy(&dm));
  return status;
}
