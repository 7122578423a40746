// With a Robin end, a radius or elements, the eigenvectors are no harmonics. They are found from
// the scheme's own second derivative, which is symmetric in its weights.

#include <fmt/format.h>
#include <slepcsys.h>
// It needs the header above.
#include <slepcblaslapack.h>

#include <cmath>
#include <numeric>

#include <tarry/error.hpp>

#include "algebra/combine.hpp"
#include "phi/lines/axis_basis.hpp"
#include "space/axis/axis_scheme.hpp"

namespace tarry::phi {
namespace {

/// The second derivative on the free points, times their weights.
class Stiffness {
 public:
  explicit Stiffness(const AxisShape& shape)
      : shape_(shape),
        scheme_(make_axis_scheme(shape.plan())),
        points_{0, shape.cells + (shape.periodic ? 0 : 1)},
        columns_(scheme_->columns(Derivative::second, points_)),
        rows_(scheme_->line_operator(Derivative::second, points_)),
        first_(shape.dirichlet[0] ? 1 : 0),
        in_(columns_.size()),
        out_(shape.cells + 1) {
    for (std::ptrdiff_t i = 0; i < shape.free_points(); ++i)
      weights_.push_back(scheme_->weight(first_ + i));
    for (int end = 0; end < 2; ++end) robin_[end] = shape.robin[end] * scheme_->closure(end).inflow;
  }

  [[nodiscard]] const std::vector<double>& weights() const { return weights_; }
  [[nodiscard]] bool is_tridiagonal() const { return scheme_->reach() == 1; }
  [[nodiscard]] bool is_closed() const {
    return weights_.size() == points_.size() && robin_[0] == 0 && robin_[1] == 0;
  }

  /// The result lasts until the next call.
  const double* times(const double* vector) {
    if (shape_.periodic) {
      for (std::int64_t i = columns_.first; i < columns_.end; ++i)
        in_[i - columns_.first] = vector[(i + shape_.cells) % shape_.cells];
    } else {
      std::copy_n(vector, weights_.size(), &in_[first_]);
    }
    rows_->apply(in_.data(), {}, 1, out_.data());
    for (int end = 0; end < 2; ++end)
      out_[end * shape_.cells] += robin_[end] * in_[end * shape_.cells];
    for (std::size_t i = 0; i < weights_.size(); ++i) out_[first_ + i] *= weights_[i];
    return &out_[first_];
  }

 private:
  AxisShape shape_;
  std::shared_ptr<const AxisScheme> scheme_;
  IndexRange points_;
  IndexRange columns_;
  std::unique_ptr<LineOperator> rows_;
  std::ptrdiff_t first_;
  std::vector<double> weights_;
  std::array<double, 2> robin_{};
  std::vector<double> in_;
  std::vector<double> out_;
};

/// Overwrites a symmetric matrix with its eigenvectors, one after another.
void decompose(double* matrix, std::size_t size, bool is_tridiagonal) {
  auto n = static_cast<PetscBLASInt>(size);
  PetscBLASInt work_size = 64 * n;
  std::vector<double> values(size);
  std::vector<double> work(work_size);
  std::vector<PetscBLASInt> integer_work(work_size);
  std::vector<PetscBLASInt> support(2 * size);
  double zero = 0;
  PetscBLASInt found = n;
  PetscBLASInt info = 0;
  if (is_tridiagonal) {
    std::vector<double> diagonal(size);
    std::vector<double> beside(size);
    for (std::size_t i = 0; i < size; ++i) diagonal[i] = matrix[i * size + i];
    for (std::size_t i = 0; i + 1 < size; ++i) beside[i] = matrix[i * size + i + 1];
    LAPACKstevr_("V", "A", &n, diagonal.data(), beside.data(), &zero, &zero, &n, &n, &zero, &found,
                 values.data(), matrix, &n, support.data(), work.data(), &work_size,
                 integer_work.data(), &work_size, &info);
  } else {
    LAPACKsyev_("V", "L", &n, matrix, &n, values.data(), work.data(), &work_size, &info);
  }
  if (info != 0 || found != n) {
    throw Error(fmt::format(
        "LAPACK found no eigenvectors for an axis (code {}); use -phi_type krylov", info));
  }
}

/// Between closed ends the last mode is uniform. Once it is so exactly, and the others have no sum,
/// the transform conserves to rounding.
void settle_uniform_mode(const std::vector<double>& weights, double* vectors) {
  const std::size_t n = weights.size();
  const double total = std::reduce(weights.begin(), weights.end());
  for (std::size_t k = 0; k + 1 < n; ++k) {
    const double mean = dot(weights.data(), vectors + k * n, n) / total;
    for (std::size_t i = 0; i < n; ++i) vectors[k * n + i] -= mean;
  }
  std::fill_n(vectors + (n - 1) * n, n, 1 / std::sqrt(total));
}

/// Fills `vectors` with one eigenvector after another, each of unit weighted norm.
void find_eigenvectors(Stiffness& stiffness, double* vectors) {
  const std::size_t n = stiffness.weights().size();
  std::vector<double> scales;
  for (const double weight : stiffness.weights()) scales.push_back(1 / std::sqrt(weight));
  std::vector<double> unit(n);
  for (std::size_t k = 0; k < n; ++k) {
    unit[k] = scales[k];
    std::copy_n(stiffness.times(unit.data()), n, vectors + k * n);
    unit[k] = 0;
  }
  const auto scale_all = [&] {
    for (std::size_t k = 0; k < n; ++k) {
      for (std::size_t i = 0; i < n; ++i) vectors[k * n + i] *= scales[i];
    }
  };
  scale_all();
  decompose(vectors, n, stiffness.is_tridiagonal());
  scale_all();
  if (stiffness.is_closed()) settle_uniform_mode(stiffness.weights(), vectors);
}

}  // namespace

AxisBasis make_dense_basis(const Comm& comm, const AxisShape& shape, Width width) {
  const auto n = static_cast<std::size_t>(shape.free_points());
  Stiffness stiffness(shape);
  Array vectors;
  comm.together([&] {
    vectors = Array(n * n);
    if (comm.is_root()) find_eigenvectors(stiffness, vectors.data());
  });
  // Ranks must share one basis, and the two modes that cling to the ends can be degenerate.
  AxisBasis basis;
  for (std::size_t k = 0; k < n; ++k) {
    double* vector = &vectors[k * n];
    if (comm.size() > 1) MPI_Bcast(vector, static_cast<int>(n), MPI_DOUBLE, 0, comm.get());
    // Rayleigh's quotient keeps the relative accuracy that LAPACK's small eigenvalues lack.
    basis.eigenvalues.push_back(dot(vector, stiffness.times(vector), n));
  }
  basis.transform = make_dense_transform(std::move(vectors), stiffness.weights(), width);
  basis.method = "dense eigenvectors";
  return basis;
}

}  // namespace tarry::phi
