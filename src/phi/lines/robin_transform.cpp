// With a Robin end the eigenvectors are no longer harmonics, so the transform is a dense matrix.
// The second difference is symmetric in the trapezoidal weights, which halve each free end point.

#include <fmt/format.h>
#include <slepcsys.h>
// It needs the header above.
#include <slepcblaslapack.h>

#include <cmath>
#include <numbers>

#include <tarry/error.hpp>

#include "algebra/combine.hpp"
#include "core/array.hpp"
#include "phi/lines/axis_basis.hpp"
#include "phi/lines/lane_batch.hpp"

namespace tarry::phi {
namespace {

using Index = std::ptrdiff_t;

/// Fills `vectors` with one eigenvector after another, each of unit weighted norm.
void find_eigenvectors(const AxisShape& shape, double* vectors) {
  auto n = static_cast<PetscBLASInt>(shape.free_points());
  const std::array<PetscBLASInt, 2> end{0, n - 1};
  std::vector<double> diagonal(n, -2.0);
  std::vector<double> off_diagonal(n, 1.0);
  for (int side = 0; side < 2; ++side) {
    if (shape.dirichlet[side]) continue;
    diagonal[end[side]] += 2 * shape.robin[side];
    if (n > 1) off_diagonal[end[side] - side] *= std::numbers::sqrt2;
  }
  PetscBLASInt work_size = 20 * n;
  std::vector<double> values(n);
  std::vector<double> work(work_size);
  std::vector<PetscBLASInt> integer_work(work_size);
  std::vector<PetscBLASInt> support(2 * values.size());
  double zero = 0;
  PetscBLASInt found = 0;
  PetscBLASInt info = 0;
  LAPACKstevr_("V", "A", &n, diagonal.data(), off_diagonal.data(), &zero, &zero, &n, &n, &zero,
               &found, values.data(), vectors, &n, support.data(), work.data(), &work_size,
               integer_work.data(), &work_size, &info);
  if (info != 0 || found != n) {
    throw Error(fmt::format(
        "LAPACK found no eigenvectors for a Robin side (code {}); use -phi_type krylov", info));
  }
  for (Index k = 0; k < n; ++k) {
    for (int side = 0; side < 2; ++side) {
      if (!shape.dirichlet[side]) vectors[k * n + end[side]] *= std::numbers::sqrt2;
    }
  }
}

/// Summed by parts, this keeps the relative accuracy that LAPACK's small eigenvalues lack.
double rayleigh_quotient(const AxisShape& shape, std::span<const double> vector) {
  double sum = 0;
  for (std::size_t i = 1; i < vector.size(); ++i) {
    sum -= (vector[i] - vector[i - 1]) * (vector[i] - vector[i - 1]);
  }
  for (int side = 0; side < 2; ++side) {
    const double value = side == 0 ? vector.front() : vector.back();
    sum += (shape.dirichlet[side] ? -1 : shape.robin[side]) * value * value;
  }
  return sum;
}

/// out[r] = sum over c of matrix[r * row_step + c * column_step] * weight(c) * in[c].
struct Product {
  const double* matrix;
  Index row_step;
  Index column_step;
  std::array<double, 2> end_weights;
  std::span<const Port> ports;
  double* scratch;
};

template <int Rows, class V>
TARRY_LANEWISE Index multiply_rows(const Product& product, Index row, const Slot<V>* x,
                                   Slot<V>* y) {
  const Index n = std::ssize(product.ports);
  for (; row + Rows <= n; row += Rows) {
    V re[Rows] = {};
    V im[Rows] = {};
    const double* entries = product.matrix + row * product.row_step;
    for (Index c = 0; c < n; ++c, entries += product.column_step) {
#pragma GCC unroll 4
      for (int r = 0; r < Rows; ++r) {
        re[r] += entries[r * product.row_step] * x[c].re;
        im[r] += entries[r * product.row_step] * x[c].im;
      }
    }
#pragma GCC unroll 4
    for (int r = 0; r < Rows; ++r) y[row + r] = {re[r], im[r]};
  }
  return row;
}

template <class V>
TARRY_LANEWISE void multiply_batches(const Product& product, Lines<const double> in,
                                     Lines<double> out, Index count) {
  const Index n = std::ssize(product.ports);
  auto* x = reinterpret_cast<Slot<V>*>(product.scratch);
  Slot<V>* y = x + n;
  for (Index line = 0, batch = 0; line < count; line += batch) {
    batch = batch_size<V>(count - line);
    load_batch<V>({in.data + line * in.gap, in.step, in.gap}, batch, product.ports, x);
    for (int side = 0; side < 2; ++side) {
      x[side * (n - 1)].re *= product.end_weights[side];
      x[side * (n - 1)].im *= product.end_weights[side];
    }
    multiply_rows<1>(product, multiply_rows<4>(product, 0, x, y), x, y);
    store_batch<V>(y, product.ports, {out.data + line * out.gap, out.step, out.gap}, batch);
  }
}

TARRY_VECTORISED void multiply_narrow(const Product& product, Lines<const double> in,
                                      Lines<double> out, Index count) {
  multiply_batches<Narrow>(product, in, out, count);
}

TARRY_WIDE void multiply_wide(const Product& product, Lines<const double> in, Lines<double> out,
                              Index count) {
  multiply_batches<Wide>(product, in, out, count);
}

class RobinTransform final : public LineTransform {
 public:
  RobinTransform(const AxisShape& shape, Array vectors, Width width)
      : n_(shape.free_points()),
        end_weights_{shape.dirichlet[0] ? 1 : 0.5, shape.dirichlet[1] ? 1 : 0.5},
        width_(width),
        vectors_(std::move(vectors)),
        scratch_(4 * n_ * lane_count<Wide>) {
    for (Index i = 0; i < n_; ++i) ports_.push_back({i});
  }

  void run(Direction direction, Lines<const double> in, Lines<double> out, Index count) override {
    const bool forward = direction == Direction::to_modes;
    if (count == 1) return forward ? analyse_line(in, out) : synthesise_line(in, out);
    const Product product =
        forward ? Product{vectors_.data(), n_, 1, end_weights_, ports_, scratch_.data()}
                : Product{vectors_.data(), 1, n_, {1, 1}, ports_, scratch_.data()};
    (width_ == Width::wide ? multiply_wide : multiply_narrow)(product, in, out, count);
  }

 private:
  void analyse_line(Lines<const double> in, Lines<double> out) {
    for (Index i = 0; i < n_; ++i) scratch_[i] = in.data[i * in.step];
    scratch_[0] *= end_weights_[0];
    scratch_[n_ - 1] *= end_weights_[1];
    for (Index k = 0; k < n_; ++k) {
      out.data[k * out.step] = dot(&vectors_[k * n_], scratch_.data(), n_);
    }
  }

  void synthesise_line(Lines<const double> in, Lines<double> out) {
    constexpr Index group = 8;
    std::array<Scaled, group + 1> parts{Scaled{1, scratch_.data()}};
    std::fill_n(scratch_.data(), n_, 0.0);
    for (Index first = 0; first < n_; first += group) {
      const Index count = std::min(group, n_ - first);
      for (Index k = first; k < first + count; ++k) {
        parts[k - first + 1] = {in.data[k * in.step], &vectors_[k * n_]};
      }
      combine(std::span(parts).first(count + 1), scratch_.data(), n_);
    }
    for (Index i = 0; i < n_; ++i) out.data[i * out.step] = scratch_[i];
  }

  Index n_;
  std::array<double, 2> end_weights_;
  Width width_;
  Array vectors_;
  Array scratch_;
  std::vector<Port> ports_;
};

}  // namespace

AxisBasis make_robin_basis(const Comm& comm, const AxisShape& shape, Width width) {
  const auto n = static_cast<std::size_t>(shape.free_points());
  Array vectors;
  comm.together([&] {
    vectors = Array(n * n);
    if (comm.is_root()) find_eigenvectors(shape, vectors.data());
  });
  // Ranks must share one basis, and the two modes that cling to the ends can be degenerate.
  AxisBasis basis;
  for (std::size_t k = 0; k < n; ++k) {
    if (comm.size() > 1) MPI_Bcast(&vectors[k * n], static_cast<int>(n), MPI_DOUBLE, 0, comm.get());
    basis.eigenvalues.push_back(rayleigh_quotient(shape, {&vectors[k * n], n}));
  }
  basis.transform = std::make_unique<RobinTransform>(shape, std::move(vectors), width);
  basis.method = "dense eigenvectors";
  return basis;
}

}  // namespace tarry::phi
