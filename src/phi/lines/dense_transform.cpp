#include <algorithm>

#include "algebra/combine.hpp"
#include "core/log.hpp"
#include "phi/lines/lane_batch.hpp"
#include "phi/lines/line_transform.hpp"

namespace tarry::phi {
namespace {

using Index = std::ptrdiff_t;

/// out[r] = sum over c of matrix[r * row_step + c * column_step] * weights[c] * in[c].
struct Product {
  const double* matrix;
  Index row_step;
  Index column_step;
  std::span<const double> weights;  ///< empty for ones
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
    for (std::size_t c = 0; c < product.weights.size(); ++c) {
      x[c].re *= product.weights[c];
      x[c].im *= product.weights[c];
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

class DenseTransform final : public LineTransform {
 public:
  DenseTransform(Array vectors, std::vector<double> weights, Width width)
      : n_(std::ssize(weights)),
        weights_(std::move(weights)),
        width_(width),
        vectors_(std::move(vectors)),
        scratch_(4 * n_ * lane_count<Wide>) {
    for (Index i = 0; i < n_; ++i) ports_.push_back({i});
  }

  void run(Direction direction, Lines<const double> in, Lines<double> out, Index count) override {
    const bool forward = direction == Direction::to_modes;
    if (count == 1) return forward ? analyse_line(in, out) : synthesise_line(in, out);
    log_flops(2 * n_ * n_ * count);
    const Product product = forward
                                ? Product{vectors_.data(), n_, 1, weights_, ports_, scratch_.data()}
                                : Product{vectors_.data(), 1, n_, {}, ports_, scratch_.data()};
    (width_ == Width::wide ? multiply_wide : multiply_narrow)(product, in, out, count);
  }

 private:
  void analyse_line(Lines<const double> in, Lines<double> out) {
    for (Index i = 0; i < n_; ++i) scratch_[i] = weights_[i] * in.data[i * in.step];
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
  std::vector<double> weights_;
  Width width_;
  Array vectors_;
  Array scratch_;
  std::vector<Port> ports_;
};

}  // namespace

std::unique_ptr<LineTransform> make_dense_transform(Array vectors, std::vector<double> weights,
                                                    Width width) {
  return std::make_unique<DenseTransform>(std::move(vectors), std::move(weights), width);
}

}  // namespace tarry::phi
