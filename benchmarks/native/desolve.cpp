// The compiled right-hand sides and Jacobians that desolve.R loads: W1, W2 and W4.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <numeric>
#include <optional>
#include <string_view>
#include <variant>
#include <vector>

#include "equations.hpp"
#include "report.hpp"

// As in R_ext/Rdynload.h. Declared here, the file compiles without R's headers.
// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" void* R_GetCCallable(const char* package, const char* name);

namespace benchmark {
namespace {

using Equations = std::variant<MackeyGlass, Forced, HutchinsonLine>;

/// deSolve passes no pointer to its callbacks, so there is one of these.
struct System {
  Report report;
  Equations equations;
  std::vector<int> components;
  std::vector<double> past;
  double past_for = NAN;

  template <class Equation>
  const double* delayed(const Equation& equation, double t) {
    static const auto lag_value = reinterpret_cast<void (*)(double, int*, int, double*)>(
        R_GetCCallable("deSolve", "lagvalue"));
    if (t != past_for) {
      past_for = t;
      if (t > equation.delay) {
        lag_value(t - equation.delay, components.data(), past.size(), past.data());
      } else {
        equation.before_start(t - equation.delay, past.data());
      }
    }
    return past.data();
  }
} current;

}  // namespace

extern "C" {

/// Starts the clock. `values` has room for the initial state.
void start(char** workload, const int* cells, double* values, double* delay, double* end) {
  current = {};
  if (*workload == std::string_view("W1")) current.equations = Forced(*cells);
  if (*workload == std::string_view("W2")) current.equations = HutchinsonLine(*cells);
  std::visit(
      [&](const auto& equation) {
        std::ranges::copy(equation.initial, values);
        current.past = equation.initial;
        *delay = equation.delay;
        *end = equation.end;
      },
      current.equations);
  current.components.resize(current.past.size());
  std::iota(current.components.begin(), current.components.end(), 0);
}

void slope(const int*, const double* t, const double* u, double* out, double*, int*) {
  std::visit([&](const auto& equation) { equation.rhs(*t, u, current.delayed(equation, *t), out); },
             current.equations);
}

/// In LINPACK's band storage, where a column holds its upper, diagonal and lower entries.
void band_jacobian(const int* size, const double* t, const double* u, const int*, const int*,
                   double* columns, const int* height, double*, int*) {
  std::visit(
      [&](const auto& equation) {
        const double* v = current.delayed(equation, *t);
        for (int i = 0; i < *size; ++i) {
          const Band band = equation.band(i, u[i], v[i]);
          if (i > 0) columns[(i - 1) * *height + 2] = band.lower;
          columns[i * *height + 1] = band.diagonal;
          if (i + 1 < *size) columns[(i + 1) * *height] = band.upper;
        }
      },
      current.equations);
}

void finish(const double* values, const int* steps) {
  current.report.print({values, current.past.size()}, *steps);
  std::fflush(stdout);
}

}  // extern "C"

}  // namespace benchmark
