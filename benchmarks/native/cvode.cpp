// The workloads solved by SUNDIALS CVODE (BDF), with exact Jacobians and stops at the multiples of
// the delay. Linear systems are banded in 1D, and else go to preconditioned conjugate gradients.
// With "custom" as its last argument, it replaces SUNDIALS's band solver and vector operations.
#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_band.h>
#include <sunlinsol/sunlinsol_pcg.h>
#include <sunmatrix/sunmatrix_band.h>

#include <algorithm>
#include <stdexcept>
#include <string>
#include <vector>

#include "equations.hpp"
#include "history.hpp"
#include "incomplete_cholesky.hpp"
#include "report.hpp"
#include "tridiagonal.hpp"
#include "vector_kernels.hpp"

namespace benchmark {
namespace {

enum class Kernels { own, stock };

void check(int flag, const char* what) {
  if (flag < 0) throw std::runtime_error(what + (" failed with flag " + std::to_string(flag)));
}
#define CHECK(call) check(call, #call)

/// What CVODE hands to the callbacks.
template <class Equation>
struct System {
  const Equation& equation;
  History<Equation> history{equation};
  SUNMatrix matrix = nullptr;
  SUNLinearSolver solver = nullptr;

  static int rhs(double t, N_Vector u, N_Vector slope, void* data) {
    auto& self = *static_cast<System*>(data);
    self.equation.rhs(t, NV_DATA_S(u), self.history.delayed(t), NV_DATA_S(slope));
    return 0;
  }
};

template <class Equation>
struct BandedSystem : System<Equation> {
  void attach(void* cvode, N_Vector u, SUNContext context, Kernels kernels) {
    const sunindextype size = NV_LENGTH_S(u), width = size > 1 ? 1 : 0;
    this->matrix = SUNBandMatrix(size, width, width, context);
    this->solver = kernels == Kernels::own ? make_tridiagonal_solver(context)
                                           : SUNLinSol_Band(u, this->matrix, context);
    CHECK(CVodeSetLinearSolver(cvode, this->solver, this->matrix));
    CHECK(CVodeSetJacFn(cvode, jacobian));
  }

  static int jacobian(double t, N_Vector u, N_Vector, SUNMatrix matrix, void* data, N_Vector,
                      N_Vector, N_Vector) {
    auto& self = *static_cast<System<Equation>*>(data);
    const double* v = self.history.delayed(t);
    const sunindextype size = NV_LENGTH_S(u);
    for (sunindextype i = 0; i < size; ++i) {
      const Band band = self.equation.band(i, NV_Ith_S(u, i), v[i]);
      if (i > 0) SM_ELEMENT_B(matrix, i, i - 1) = band.lower;
      SM_ELEMENT_B(matrix, i, i) = band.diagonal;
      if (i + 1 < size) SM_ELEMENT_B(matrix, i, i + 1) = band.upper;
    }
    return 0;
  }
};

template <class Equation>
struct KrylovSystem : System<Equation> {
  static constexpr bool is_nonlinear = requires { Equation::potential_slope(0.0); };
  decltype(IncompleteCholesky(Equation::diffusion)) factors{this->equation.diffusion};
  std::vector<double> inverse_slope{};

  void attach(void* cvode, N_Vector u, SUNContext context, Kernels) {
    constexpr int most_iterations = 200;
    this->solver = SUNLinSol_PCG(u, SUN_PREC_LEFT, most_iterations, context);
    CHECK(CVodeSetLinearSolver(cvode, this->solver, nullptr));
    CHECK(CVodeSetJacTimes(cvode, nullptr, jacobian_times));
    CHECK(CVodeSetPreconditioner(cvode, nullptr, precondition));
    CHECK(CVodeSetEpsLin(cvode, 0.01));  // fewer steps than with the default 0.05
  }

  static int jacobian_times(N_Vector x, N_Vector product, double t, N_Vector u, N_Vector,
                            void* data, N_Vector) {
    auto& self = *static_cast<System<Equation>*>(data);
    self.equation.jacobian_times(NV_DATA_S(u), self.history.delayed(t), NV_DATA_S(x),
                                 NV_DATA_S(product));
    return 0;
  }

  static int precondition(double, N_Vector u, N_Vector, N_Vector residual, N_Vector z, double gamma,
                          double, int, void* data) {
    auto& self = static_cast<KrylovSystem&>(*static_cast<System<Equation>*>(data));
    if (gamma != self.factors.gamma()) self.factor(gamma, u);
    self.factors.solve(NV_DATA_S(residual), NV_DATA_S(z));
    for (std::size_t i = 0; i < self.inverse_slope.size(); ++i)
      NV_Ith_S(z, i) *= self.inverse_slope[i];
    return 0;
  }

  /// A nonlinear diffusion has a symmetric matrix for the change of its potential. For that of u it
  /// is so nearly symmetric that conjugate gradients still beat GMRES and BiCGStab.
  void factor(double gamma, [[maybe_unused]] N_Vector u) {
    if constexpr (is_nonlinear) {
      inverse_slope.resize(NV_LENGTH_S(u));
      for (std::size_t i = 0; i < inverse_slope.size(); ++i)
        inverse_slope[i] = 1 / Equation::potential_slope(NV_Ith_S(u, i));
      factors.factor(gamma, [&](int i) { return inverse_slope[i]; });
    } else {
      factors.factor(gamma, [](int) { return 1.0; });
    }
  }
};

template <template <class> class Solved, class Equation>
void integrate(const Equation& equation, double tolerance, Kernels kernels, const Report& report) {
  Solved<Equation> system{{equation}};
  std::vector<double> values = equation.initial;
  SUNContext context = nullptr;
  CHECK(SUNContext_Create({}, &context));
  N_Vector u = N_VMake_Serial(values.size(), values.data(), context);
  N_Vector slope = N_VMake_Serial(values.size(), nullptr, context);
  if (kernels == Kernels::own && values.size() > 1) use_native_kernels(u);
  void* cvode = CVodeCreate(CV_BDF, context);
  CHECK(CVodeInit(cvode, system.rhs, 0, u));
  CHECK(CVodeSetUserData(cvode, static_cast<System<Equation>*>(&system)));
  CHECK(CVodeSStolerances(cvode, tolerance, tolerance));
  CHECK(CVodeSetMaxStep(cvode, equation.delay));
  system.attach(cvode, u, context, kernels);

  double t = 0;
  long steps = 0;
  double* first_slope = system.history.record(t, values.data());
  equation.rhs(t, values.data(), system.history.delayed(t), first_slope);
  for (int interval = 1; t < equation.end; ++interval) {
    // Where the history joins the solution smoothly, stops only cost steps.
    const double stop =
        equation.starts_smoothly ? equation.end : std::min(interval * equation.delay, equation.end);
    CHECK(CVodeSetStopTime(cvode, stop));
    for (int flag = 0; flag != CV_TSTOP_RETURN; ++steps) {
      flag = CVode(cvode, stop, u, &t, CV_ONE_STEP);
      check(flag, "CVode");
      N_VSetArrayPointer(system.history.record(t, values.data()), slope);
      CHECK(CVodeGetDky(cvode, t, 1, slope));
    }
  }
  report.print(values, steps);

  CVodeFree(&cvode);
  SUNLinSolFree(system.solver);
  SUNMatDestroy(system.matrix);
  N_VDestroy(slope);
  N_VDestroy(u);
  SUNContext_Free(&context);
}

void solve(const Request& request, Kernels kernels) {
  const Report report;
  const auto run = [&](const auto& equation) {
    if constexpr (requires { equation.band(0, 0.0, 0.0); }) {
      integrate<BandedSystem>(equation, request.accuracy, kernels, report);
    } else {
      integrate<KrylovSystem>(equation, request.accuracy, kernels, report);
    }
  };
  const std::string& name = request.workload;
  const int cells = request.cells;
  if (name == "W1") return run(Forced(cells));
  if (name == "W2") return run(HutchinsonLine(cells));
  if (name == "W3") return run(Hutchinson<2>(cells));
  if (name == "W4") return run(MackeyGlass());
  if (name == "W5") return run(Hutchinson<2, VaryingFaces>(cells, varying_faces(cells)));
  if (name == "W6") return run(NonlinearDiffusion(cells));
  if (name == "W7") return run(Drift(cells));
  if (name == "W8") return run(Hutchinson<3>(cells));
  throw std::invalid_argument("there is no workload " + name);
}

}  // namespace
}  // namespace benchmark

int main(int argc, char** argv) {
  using namespace benchmark;
  return serve(argc, argv, "cvode W1..W8 CELLS TOLERANCE [custom]", [&](const Request& request) {
    const bool custom = argc == 5 && argv[4] == std::string("custom");
    if (argc > 4 && !custom) throw std::invalid_argument("only custom may follow the tolerance");
    solve(request, custom ? Kernels::own : Kernels::stock);
  });
}
