#include "analysis/schur.hpp"

#include <petscsys.h>

#include <vector>

#include <tarry/error.hpp>

// Eigen cannot reorder a Schur form, and a real PETSc declares no complex routines.
// NOLINTBEGIN(readability-identifier-naming): LAPACK's names
extern "C" {
using LapackInt = PetscBLASInt;
using LapackComplex = std::complex<double>;
void dgees_(const char* wants_z, const char* sorts, void* select, const LapackInt* n, double* t,
            const LapackInt* t_stride, LapackInt* sorted, double* re, double* im, double* z,
            const LapackInt* z_stride, double* work, const LapackInt* work_size, LapackInt* flags,
            LapackInt* status, std::size_t, std::size_t);
void zgees_(const char* wants_z, const char* sorts, void* select, const LapackInt* n,
            LapackComplex* t, const LapackInt* t_stride, LapackInt* sorted, LapackComplex* values,
            LapackComplex* z, const LapackInt* z_stride, LapackComplex* work,
            const LapackInt* work_size, double* real_work, LapackInt* flags, LapackInt* status,
            std::size_t, std::size_t);
void dtrevc_(const char* side, const char* which, LapackInt* select, const LapackInt* n, double* t,
             const LapackInt* t_stride, double* left, const LapackInt* left_stride, double* right,
             const LapackInt* right_stride, const LapackInt* room, LapackInt* found, double* work,
             LapackInt* status, std::size_t, std::size_t);
void ztrevc_(const char* side, const char* which, LapackInt* select, const LapackInt* n,
             LapackComplex* t, const LapackInt* t_stride, LapackComplex* left,
             const LapackInt* left_stride, LapackComplex* right, const LapackInt* right_stride,
             const LapackInt* room, LapackInt* found, LapackComplex* work, double* real_work,
             LapackInt* status, std::size_t, std::size_t);
void dtrsen_(const char* conditions, const char* wants_z, const LapackInt* select,
             const LapackInt* n, double* t, const LapackInt* t_stride, double* z,
             const LapackInt* z_stride, double* re, double* im, LapackInt* count, double* condition,
             double* separation, double* work, const LapackInt* work_size, LapackInt* integer_work,
             const LapackInt* integer_work_size, LapackInt* status, std::size_t, std::size_t);
void ztrsen_(const char* conditions, const char* wants_z, const LapackInt* select,
             const LapackInt* n, LapackComplex* t, const LapackInt* t_stride, LapackComplex* z,
             const LapackInt* z_stride, LapackComplex* values, LapackInt* count, double* condition,
             double* separation, LapackComplex* work, const LapackInt* work_size, LapackInt* status,
             std::size_t, std::size_t);
}
// NOLINTEND(readability-identifier-naming)

namespace tarry {
namespace {

/// Room for LAPACK on a matrix of `n` rows, and for the parts of its eigenvalues.
struct SchurWork {
  explicit SchurWork(Eigen::Index rows) : n(static_cast<LapackInt>(rows)) {}

  LapackInt n;
  LapackInt size = 34 * n;
  LapackInt count = 0;
  LapackInt status = 0;
  Eigen::VectorXd real{size};
  Eigen::VectorXcd complex{size};
  Eigen::VectorXd re{n};
  Eigen::VectorXd im{n};

  void write_values(Eigen::VectorXcd& values) const {
    for (LapackInt i = 0; i < n; ++i) values[i] = {re[i], im[i]};
  }
};

}  // namespace

SchurForm::SchurForm(Eigen::MatrixXcd matrix, bool is_real)
    : is_real_(is_real), t_(std::move(matrix)), z_(t_.rows(), t_.rows()), values_(t_.rows()) {
  SchurWork work(t_.rows());
  const LapackInt* n = &work.n;
  if (is_real) {
    Eigen::MatrixXd t = t_.real();
    Eigen::MatrixXd z(*n, *n);
    dgees_("V", "N", nullptr, n, t.data(), n, &work.count, work.re.data(), work.im.data(), z.data(),
           n, work.real.data(), &work.size, nullptr, &work.status, 1, 1);
    t_ = t;
    z_ = z;
    work.write_values(values_);
  } else {
    zgees_("V", "N", nullptr, n, t_.data(), n, &work.count, values_.data(), z_.data(), n,
           work.complex.data(), &work.size, work.real.data(), nullptr, &work.status, 1, 1);
  }
  if (work.status != 0) throw Error("LAPACK found no Schur form of a small matrix");
}

Eigen::MatrixXcd SchurForm::eigenvectors() const {
  SchurWork work(t_.rows());
  const LapackInt* n = &work.n;
  Eigen::MatrixXcd vectors = z_;
  if (is_real_) {
    Eigen::MatrixXd t = t_.real();
    Eigen::MatrixXd parts = z_.real();
    dtrevc_("R", "B", nullptr, n, t.data(), n, nullptr, n, parts.data(), n, n, &work.count,
            work.real.data(), &work.status, 1, 1);
    for (LapackInt j = 0; j < *n; ++j) {
      const double side = values_[j].imag();
      for (LapackInt i = 0; i < *n; ++i) {
        vectors(i, j) = side < 0 ? std::conj(vectors(i, j - 1))
                                 : LapackComplex(parts(i, j), side > 0 ? parts(i, j + 1) : 0);
      }
    }
  } else {
    Eigen::MatrixXcd t = t_;
    ztrevc_("R", "B", nullptr, n, t.data(), n, nullptr, n, vectors.data(), n, n, &work.count,
            work.complex.data(), work.real.data(), &work.status, 1, 1);
  }
  for (LapackInt j = 0; j < *n; ++j) vectors.col(j) *= 1 / vectors.col(j).norm();
  return vectors;
}

Eigen::Index SchurForm::bring_forward(std::span<const Eigen::Index> chosen) {
  SchurWork work(t_.rows());
  const LapackInt* n = &work.n;
  std::vector<LapackInt> select(static_cast<std::size_t>(*n));
  for (const Eigen::Index i : chosen) select[i] = 1;
  double unused = 0;
  if (!is_real_) {
    ztrsen_("N", "V", select.data(), n, t_.data(), n, z_.data(), n, values_.data(), &work.count,
            &unused, &unused, work.complex.data(), &work.size, &work.status, 1, 1);
    return work.count;
  }
  Eigen::MatrixXd t = t_.real();
  Eigen::MatrixXd z = z_.real();
  std::vector<LapackInt> integers(select.size());
  dtrsen_("N", "V", select.data(), n, t.data(), n, z.data(), n, work.re.data(), work.im.data(),
          &work.count, &unused, &unused, work.real.data(), &work.size, integers.data(), n,
          &work.status, 1, 1);
  t_ = t;
  z_ = z;
  work.write_values(values_);
  // Blocks that are too close to be swapped stay in place, and one may then lie across the cut.
  const bool cuts_block = work.count < *n && t(work.count, work.count - 1) != 0;
  return work.count - (cuts_block ? 1 : 0);
}

}  // namespace tarry
