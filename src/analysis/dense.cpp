#include "analysis/dense.hpp"

#include <petscsys.h>

#include <Eigen/LU>

#include <tarry/error.hpp>

// Eigen's solver does not balance a matrix, which unknowns of unlike units need, and a real PETSc
// declares no complex routines.
// NOLINTNEXTLINE(readability-identifier-naming): LAPACK's name
extern "C" void zgeev_(const char* wants_left, const char* wants_right, const PetscBLASInt* n,
                       std::complex<double>* a, const PetscBLASInt* a_stride,
                       std::complex<double>* values, std::complex<double>* left,
                       const PetscBLASInt* left_stride, std::complex<double>* right,
                       const PetscBLASInt* right_stride, std::complex<double>* work,
                       const PetscBLASInt* work_size, double* real_work, PetscBLASInt* status,
                       std::size_t left_length, std::size_t right_length);

namespace tarry {

std::optional<Eigen::MatrixXcd> solved(const Eigen::MatrixXcd& left,
                                       const Eigen::MatrixXcd& right) {
  const Eigen::PartialPivLU<Eigen::MatrixXcd> factors(left);
  if ((factors.matrixLU().diagonal().array() == 0.0).any()) return std::nullopt;
  return factors.solve(right).eval();
}

Eigen::VectorXcd eigenvalues(Eigen::MatrixXcd matrix, Eigen::MatrixXcd* vectors) {
  const auto n = static_cast<PetscBLASInt>(matrix.rows());
  const PetscBLASInt work_size = 34 * n;
  Eigen::VectorXcd values(n);
  Eigen::VectorXcd work(work_size);
  Eigen::VectorXd real_work(2 * n);
  if (vectors != nullptr) vectors->resize(n, n);
  PetscBLASInt status = 0;
  zgeev_("N", vectors != nullptr ? "V" : "N", &n, matrix.data(), &n, values.data(), nullptr, &n,
         vectors != nullptr ? vectors->data() : nullptr, &n, work.data(), &work_size,
         real_work.data(), &status, 1, 1);
  if (status != 0) throw Error("LAPACK found no eigenvalues of a small matrix");
  return values;
}

}  // namespace tarry
