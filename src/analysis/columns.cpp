#include "analysis/columns.hpp"

#include <petscsys.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "algebra/combine.hpp"

// A real PETSc declares no complex routines. With scalars passed as arrays, the real and the
// complex ones have the same type.
extern "C" {
using BlasGemv = void(const char* form, const PetscBLASInt* rows, const PetscBLASInt* columns,
                      const double* factor, const double* a, const PetscBLASInt* a_stride,
                      const double* x, const PetscBLASInt* x_stride, const double* kept, double* y,
                      const PetscBLASInt* y_stride, std::size_t form_length);
using BlasGemm = void(const char* a_form, const char* b_form, const PetscBLASInt* rows,
                      const PetscBLASInt* columns, const PetscBLASInt* inner, const double* factor,
                      const double* a, const PetscBLASInt* a_stride, const double* b,
                      const PetscBLASInt* b_stride, const double* kept, double* c,
                      const PetscBLASInt* c_stride, std::size_t a_length, std::size_t b_length);
BlasGemv dgemv_, zgemv_;  // NOLINT(readability-identifier-naming): the names of BLAS
BlasGemm dgemm_, zgemm_;  // NOLINT(readability-identifier-naming)
}

namespace tarry {
namespace {

/// y = factor * A x + kept * y, or with the adjoint of A for the form "C".
void multiply_by(const Columns& a, const char* form, double factor, const double* x, double kept,
                 double* y) {
  const auto rows = static_cast<PetscBLASInt>(a.rows);
  const auto count = static_cast<PetscBLASInt>(a.count);
  const PetscBLASInt stride = std::max<PetscBLASInt>(rows, 1);
  const PetscBLASInt one = 1;
  (a.width == 1 ? dgemv_ : zgemv_)(form, &rows, &count, std::array{factor, 0.0}.data(), a.values,
                                   &stride, x, &one, std::array{kept, 0.0}.data(), y, &one, 1);
}

}  // namespace

void Columns::combine(const Eigen::MatrixXcd& weights, double* out) const {
  if (rows == 0) return;
  const Eigen::MatrixXd real = width == 1 ? weights.real().eval() : Eigen::MatrixXd();
  const double* given = width == 1 ? real.data() : columns_of(weights).values;
  // The general product first copies the matrix, which so few columns do not repay.
  constexpr Eigen::Index few_columns = 2;
  if (weights.cols() <= few_columns) {
    for (Eigen::Index j = 0; j < weights.cols(); ++j)
      multiply_by(*this, "N", 1, given + j * count * width, 0, out + j * rows * width);
    return;
  }
  const auto m = static_cast<PetscBLASInt>(rows);
  const auto n = static_cast<PetscBLASInt>(weights.cols());
  const auto k = static_cast<PetscBLASInt>(count);
  (width == 1 ? dgemm_ : zgemm_)("N", "N", &m, &n, &k, std::array{1.0, 0.0}.data(), values, &m,
                                 given, &k, std::array{0.0, 0.0}.data(), out, &m, 1, 1);
}

Eigen::MatrixXcd Columns::times(const Eigen::MatrixXcd& weights) const {
  Eigen::MatrixXcd product = Eigen::MatrixXcd::Zero(rows, weights.cols());
  combine(weights, parts_of(product.data()));
  return product;
}

// Classical Gram-Schmidt, repeated while it cancels (Daniel, Gragg, Kaufman and Stewart, 1976).
Eigen::VectorXcd Columns::orthonormalise(const Comm& comm, double* x) const {
  constexpr int most_rounds = 3;
  constexpr double least_share_left = 0.7;
  const auto size = static_cast<std::size_t>(rows * width);
  const auto length = [&] { return std::sqrt(comm.sum(dot(x, x, size))); };
  Eigen::VectorXcd shares = Eigen::VectorXcd::Zero(count + 1);
  double before = length();
  for (int round = 0; round < most_rounds; ++round) {
    std::vector<double> found(static_cast<std::size_t>(count * width));
    multiply_by(*this, "C", 1, x, 0, found.data());
    comm.sum(found);
    multiply_by(*this, "N", -1, found.data(), 1, x);
    for (Eigen::Index j = 0; j < count; ++j)
      shares[j] += std::complex(found[j * width], width == 2 ? found[2 * j + 1] : 0.0);
    const double after = length();
    if (after > least_share_left * before) {
      for (std::size_t i = 0; i < size; ++i) x[i] /= after;
      shares[count] = after;
      break;
    }
    before = after;
  }
  return shares;
}

}  // namespace tarry
