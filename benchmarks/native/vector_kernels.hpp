// Packaged builds of SUNDIALS do not use the processor's wide vectors, though most of CVODE's time
// goes to loops over them. These are the same operations, compiled with the peer.
#pragma once

#include <nvector/nvector_serial.h>

#include <cmath>

namespace benchmark {

/// `result` may be one of `inputs`.
template <class Function, class... Vectors>
void map_entries(Function function, N_Vector result, Vectors... inputs) {
  const sunindextype size = NV_LENGTH_S(result);
  [=](double* out, const auto*... in) {
#pragma omp simd
    for (sunindextype i = 0; i < size; ++i) out[i] = function(in[i]...);
  }(NV_DATA_S(result), NV_DATA_S(inputs)...);
}

template <class Function>
double sum_entries(Function function, N_Vector first, N_Vector second) {
  const sunindextype size = NV_LENGTH_S(first);
  const double *x = NV_DATA_S(first), *y = NV_DATA_S(second);
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (sunindextype i = 0; i < size; ++i) sum += function(x[i], y[i]);
  return sum;
}

/// CVODE's own vectors are clones of the state, and inherit these.
inline void use_native_kernels(N_Vector state) {
  auto& ops = *state->ops;
  ops.nvlinearsum = [](double a, N_Vector x, double b, N_Vector y, N_Vector z) {
    map_entries([=](double p, double q) { return a * p + b * q; }, z, x, y);
  };
  ops.nvscale = [](double a, N_Vector x, N_Vector z) {
    map_entries([=](double p) { return a * p; }, z, x);
  };
  ops.nvaddconst = [](N_Vector x, double a, N_Vector z) {
    map_entries([=](double p) { return a + p; }, z, x);
  };
  ops.nvprod = [](N_Vector x, N_Vector y, N_Vector z) {
    map_entries([](double p, double q) { return p * q; }, z, x, y);
  };
  ops.nvabs = [](N_Vector x, N_Vector z) {
    map_entries([](double p) { return std::abs(p); }, z, x);
  };
  ops.nvinv = [](N_Vector x, N_Vector z) { map_entries([](double p) { return 1 / p; }, z, x); };
  ops.nvdotprod = [](N_Vector x, N_Vector y) {
    return sum_entries([](double p, double q) { return p * q; }, x, y);
  };
  ops.nvwrmsnorm = [](N_Vector x, N_Vector weights) {
    const auto square = [](double p, double w) { return (p * w) * (p * w); };
    return std::sqrt(sum_entries(square, x, weights) / NV_LENGTH_S(x));
  };
}

}  // namespace benchmark
