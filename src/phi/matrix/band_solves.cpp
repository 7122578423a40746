#include "phi/matrix/band_solves.hpp"

#include <algorithm>

#include "algebra/lanes.hpp"
#include "core/log.hpp"

namespace tarry::phi {
namespace {

/// `AtNodes` in registers.
template <class V>
struct Pack {
  static constexpr std::ptrdiff_t lanes = lane_count<V>;
  static constexpr int count = contour_nodes / lanes;
  V re[count];
  V im[count];

  template <class Each>
  TARRY_LANEWISE static void each(const Each& work) {
#pragma GCC unroll 4
    for (int k = 0; k < count; ++k) work(k);
  }
  TARRY_LANEWISE static Pack of(const AtNodes& values) {
    Pack pack;
    each([&](int k) {
      pack.re[k] = load<V>(&values.re[k * lanes]);
      pack.im[k] = load<V>(&values.im[k * lanes]);
    });
    return pack;
  }
  TARRY_LANEWISE void write(AtNodes& values) const {
    each([&](int k) {
      store(&values.re[k * lanes], re[k]);
      store(&values.im[k * lanes], im[k]);
    });
  }
  TARRY_LANEWISE void add(double factor, const Pack& other) {
    each([&](int k) {
      re[k] += factor * other.re[k];
      im[k] += factor * other.im[k];
    });
  }
  TARRY_LANEWISE void add(const Pack& a, const Pack& b) {
    each([&](int k) {
      re[k] = (re[k] + a.re[k] * b.re[k]) - a.im[k] * b.im[k];
      im[k] = (im[k] + a.im[k] * b.re[k]) + a.re[k] * b.im[k];
    });
  }
  [[nodiscard]] TARRY_LANEWISE Pack times(double factor) const {
    Pack product;
    each([&](int k) {
      product.re[k] = factor * re[k];
      product.im[k] = factor * im[k];
    });
    return product;
  }
  [[nodiscard]] TARRY_LANEWISE Pack times(const Pack& other) const {
    Pack product;
    each([&](int k) {
      product.re[k] = re[k] * other.re[k] - im[k] * other.im[k];
      product.im[k] = re[k] * other.im[k] + im[k] * other.re[k];
    });
    return product;
  }
  TARRY_LANEWISE void shift(double by) {
    each([&](int k) { re[k] += by; });
  }
  TARRY_LANEWISE void invert() {
    each([&](int k) {
      const V scale = 1 / (re[k] * re[k] + im[k] * im[k]);
      re[k] *= scale;
      im[k] *= -scale;
    });
  }
  [[nodiscard]] TARRY_LANEWISE double real_sum() const {
    V sum = re[0];
    for (int k = 1; k < count; ++k) sum += re[k];
    return total(sum);
  }
};

}  // namespace

template <class V>
struct BandKernels {
  using P = Pack<V>;
  using Sources = std::span<const BandSolves::Source>;

  TARRY_LANEWISE static P right_side(Sources sources, std::ptrdiff_t row) {
    P sum = P::of(sources[0].weights).times(sources[0].values[row]);
    for (const auto& source : sources.subspan(1))
      sum.add(source.values[row], P::of(source.weights));
    return sum;
  }

  TARRY_LANEWISE static void factorise(BandSolves& band, const AtNodes& points) {
    const double h = band.h_;
    const std::ptrdiff_t width = band.width_;
    if (width == 1) {
      P pivot{};
      for (std::ptrdiff_t row = 0; row < band.rows_; ++row) {
        P next = P::of(points);
        next.shift(-h * band.entry(row, row));
        if (row > 0) next.add(-h * band.entry(row, row - 1) * h * band.entry(row - 1, row), pivot);
        next.invert();
        (pivot = next).write(band.factors_[row]);
      }
      return;
    }
    const auto factor = [&](std::ptrdiff_t row, std::ptrdiff_t column) {
      return P::of(band.factors_[band.place(row, column)]);
    };
    for (std::ptrdiff_t row = 0; row < band.rows_; ++row) {
      const std::ptrdiff_t first = std::max<std::ptrdiff_t>(row - width, 0);
      for (std::ptrdiff_t column = first; column <= std::min(row + width, band.rows_ - 1);
           ++column) {
        // Off the diagonal the factors are kept with the opposite sign, so that solving only adds.
        P entry = column == row ? P::of(points).times(-1) : P{};
        entry.shift(h * band.entry(row, column));
        for (std::ptrdiff_t k = std::max(first, column - width); k < std::min(row, column); ++k)
          entry.add(factor(row, k), factor(k, column));
        if (column < row) entry = entry.times(factor(column, column));
        if (column == row) (entry = entry.times(-1)).invert();
        entry.write(band.factors_[band.place(row, column)]);
      }
    }
  }

  TARRY_LANEWISE static void solve_tridiagonal(BandSolves& band, Sources sources, double* out) {
    const double h = band.h_;
    const double* matrix = band.matrix_.data();
    const AtNodes* pivots = band.factors_.data();
    AtNodes* solutions = band.solutions_.data();
    P last{};
    for (std::ptrdiff_t row = 0, rows = band.rows_; row < rows; ++row) {
      P value = right_side(sources, row);
      value.add(h * matrix[3 * row], last);
      (last = value.times(P::of(pivots[row]))).write(solutions[row]);
    }
    last = {};
    for (std::ptrdiff_t row = band.rows_; row-- > 0;) {
      P value = P::of(solutions[row]);
      value.add(P::of(pivots[row]).times(h * matrix[3 * row + 2]), last);
      out[row] = (last = value).real_sum();
    }
  }

  TARRY_LANEWISE static void solve(BandSolves& band, Sources sources, double* out) {
    if (band.width_ == 1) return solve_tridiagonal(band, sources, out);
    const auto add_between = [&](P& value, std::ptrdiff_t row, std::ptrdiff_t from,
                                 std::ptrdiff_t to) {
      for (std::ptrdiff_t k = std::max<std::ptrdiff_t>(from, 0); k < std::min(to, band.rows_); ++k)
        value.add(P::of(band.factors_[band.place(row, k)]), P::of(band.solutions_[k]));
    };
    for (std::ptrdiff_t row = 0; row < band.rows_; ++row) {
      P value = right_side(sources, row);
      add_between(value, row, row - band.width_, row);
      value.write(band.solutions_[row]);
    }
    for (std::ptrdiff_t row = band.rows_; row-- > 0;) {
      P value = P::of(band.solutions_[row]);
      add_between(value, row, row + 1, row + 1 + band.width_);
      value = value.times(P::of(band.factors_[band.place(row, row)]));
      value.write(band.solutions_[row]);
      out[row] = value.real_sum();
    }
  }
};

namespace {

TARRY_VECTORISED void factorise_narrow(BandSolves& band, const AtNodes& points) {
  BandKernels<Narrow>::factorise(band, points);
}

TARRY_WIDE void factorise_wide(BandSolves& band, const AtNodes& points) {
  BandKernels<Wide>::factorise(band, points);
}

TARRY_VECTORISED void solve_narrow(BandSolves& band, std::span<const BandSolves::Source> sources,
                                   double* out) {
  BandKernels<Narrow>::solve(band, sources, out);
}

TARRY_WIDE void solve_wide(BandSolves& band, std::span<const BandSolves::Source> sources,
                           double* out) {
  BandKernels<Wide>::solve(band, sources, out);
}

}  // namespace

BandSolves::BandSolves(std::ptrdiff_t rows, std::ptrdiff_t width)
    : rows_(rows),
      width_(width),
      matrix_(static_cast<std::size_t>(rows * (2 * width + 1))),
      factors_(width == 1 ? static_cast<std::size_t>(rows) : matrix_.size()),
      solutions_(static_cast<std::size_t>(rows)) {}

void BandSolves::factorise(double h, const AtNodes& points) {
  h_ = h;
  log_flops(std::ssize(points.re) * rows_ * (8 * width_ * width_ + 6 * width_ + 6));
  (native_width() == Width::wide ? factorise_wide : factorise_narrow)(*this, points);
}

void BandSolves::solve(std::span<const Source> sources, double* out) {
  log_flops(std::ssize(sources[0].weights.re) * rows_ *
            (4 * std::ssize(sources) + 16 * width_ + 5));
  (native_width() == Width::wide ? solve_wide : solve_narrow)(*this, sources, out);
}

}  // namespace tarry::phi
