// Replaces SUNDIALS's band solver, which pivots and loops over a width unknown to the compiler.
#pragma once

#include <nvector/nvector_serial.h>
#include <sundials/sundials_linearsolver.h>
#include <sunmatrix/sunmatrix_band.h>

#include <cmath>

namespace benchmark {

/// The Thomas algorithm, for diagonally dominant matrices. Rows are scaled to a unit diagonal, so
/// that each point of a solve waits for a single multiply-add.
inline SUNLinearSolver make_tridiagonal_solver(SUNContext context) {
  SUNLinearSolver solver = SUNLinSolNewEmpty(context);
  solver->ops->gettype = [](SUNLinearSolver) { return SUNLINEARSOLVER_DIRECT; };
  solver->ops->setup = [](SUNLinearSolver, SUNMatrix matrix) {
    const sunindextype size = SM_COLUMNS_B(matrix);
    for (sunindextype i = 0; i < size; ++i) {
      double& diagonal = SM_ELEMENT_B(matrix, i, i);
      if (i > 0) diagonal -= SM_ELEMENT_B(matrix, i, i - 1) * SM_ELEMENT_B(matrix, i - 1, i);
      diagonal = 1 / diagonal;
      if (i > 0) SM_ELEMENT_B(matrix, i, i - 1) *= diagonal;
      if (i + 1 < size) SM_ELEMENT_B(matrix, i, i + 1) *= diagonal;
    }
    return 0;
  };
  solver->ops->solve = [](SUNLinearSolver, SUNMatrix matrix, N_Vector solution, N_Vector given,
                          double) {
    const sunindextype size = SM_COLUMNS_B(matrix);
    const double* b = NV_DATA_S(given);
    double* x = NV_DATA_S(solution);
    double last = x[0] = SM_ELEMENT_B(matrix, 0, 0) * b[0];
    for (sunindextype i = 1; i < size; ++i) {
      x[i] = last =
          std::fma(-SM_ELEMENT_B(matrix, i, i - 1), last, SM_ELEMENT_B(matrix, i, i) * b[i]);
    }
    for (sunindextype i = size - 2; i >= 0; --i)
      x[i] = last = std::fma(-SM_ELEMENT_B(matrix, i, i + 1), last, x[i]);
    return 0;
  };
  return solver;
}

}  // namespace benchmark
