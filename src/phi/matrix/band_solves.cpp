#include "phi/matrix/band_solves.hpp"

#include <algorithm>
#include <cstdint>
#include <utility>

#include "algebra/lanes.hpp"
#include "core/log.hpp"

namespace tarry::phi {
namespace {

constexpr auto band_nodes = static_cast<std::ptrdiff_t>(contour_nodes);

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

/// A call of one of the kernels.
struct BandPass {
  enum class Kind : std::uint8_t { factorise, eliminate, substitute, skim };
  Kind kind;
  const AtNodes* points = nullptr;
  std::span<const BandSolves::Source> sources{};
  std::ptrdiff_t first = 0;
  double* out = nullptr;
};

}  // namespace

template <class V>
struct BandKernels {
  using P = Pack<V>;
  using Sources = std::span<const BandSolves::Source>;

  TARRY_LANEWISE static P right_side(Sources sources, std::ptrdiff_t row) {
    P sum{};
    for (const auto& source : sources) sum.add(source.values[row], P::of(source.weights));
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
      for (std::ptrdiff_t column = row - width; column <= row + width; ++column) {
        // Off the diagonal the factors are kept with the opposite sign, so that solving only adds.
        P entry = column == row ? P::of(points).times(-1) : P{};
        entry.shift(h * band.entry(row, column));
        for (std::ptrdiff_t k = std::max(first, column - width); k < std::min(row, column); ++k)
          entry.add(factor(row, k), factor(k, column));
        if (column >= 0 && column < row) entry = entry.times(factor(column, column));
        if (column == row) (entry = entry.times(-1)).invert();
        entry.write(band.factors_[band.place(row, column)]);
      }
    }
  }

  TARRY_LANEWISE static void eliminate(BandSolves& band, Sources sources) {
    const double h = band.h_;
    const double* matrix = band.matrix_.data();
    const AtNodes* factors = band.factors_.data();
    AtNodes* solutions = &band.at(0);
    const std::ptrdiff_t rows = band.rows_;
    const std::ptrdiff_t step = band.is_reversed_ ? -1 : 1;
    std::ptrdiff_t index = band.turned(0);
    if (band.width_ == 1) {
      P last = P::of(solutions[-1]);
      for (std::ptrdiff_t row = 0; row < rows; ++row, index += step) {
        P value = right_side(sources, index);
        value.add(h * matrix[3 * row], last);
        (last = value.times(P::of(factors[row]))).write(solutions[row]);
      }
      return;
    }
    for (std::ptrdiff_t row = 0; row < rows; ++row, index += step) {
      P value = right_side(sources, index);
      for (std::ptrdiff_t k = row - band.width_; k < row; ++k)
        value.add(P::of(factors[band.place(row, k)]), P::of(solutions[k]));
      value.write(solutions[row]);
    }
  }

  /// Back to the row `first`. With a null `out`, it leaves the solutions in their rows.
  TARRY_LANEWISE static void substitute(BandSolves& band, std::ptrdiff_t first, double* out) {
    const double h = band.h_;
    const double* matrix = band.matrix_.data();
    const AtNodes* factors = band.factors_.data();
    AtNodes* solutions = &band.at(0);
    const std::ptrdiff_t step = band.is_reversed_ ? -1 : 1;
    std::ptrdiff_t index = band.turned(band.rows_ - 1);
    if (band.width_ == 1) {
      P last = P::of(solutions[band.rows_]);
      for (std::ptrdiff_t row = band.rows_; row-- > first; index -= step) {
        P value = P::of(solutions[row]);
        value.add(P::of(factors[row]).times(h * matrix[3 * row + 2]), last);
        last = value;
        if (out == nullptr) value.write(solutions[row]);
        if (out != nullptr) out[index] = value.real_sum();
      }
      return;
    }
    for (std::ptrdiff_t row = band.rows_; row-- > first; index -= step) {
      P value = P::of(solutions[row]);
      for (std::ptrdiff_t k = row + 1; k <= row + band.width_; ++k)
        value.add(P::of(factors[band.place(row, k)]), P::of(solutions[k]));
      value = value.times(P::of(factors[band.place(row, row)]));
      value.write(solutions[row]);
      if (out != nullptr) out[index] = value.real_sum();
    }
  }

  /// Solves for the first and the last row of three diagonals, in one pass that stores no others.
  TARRY_LANEWISE static void skim(BandSolves& band, Sources sources) {
    const std::ptrdiff_t rows = band.rows_;
    if (rows == 0) return;
    P last = P::of(band.at(-1));
    P first{};
    P gain{};    // of the next row in this one
    P weight{};  // of this row in the first
    weight.shift(1);
    for (std::ptrdiff_t row = 0; row < rows; ++row) {
      const P pivot = P::of(band.factors_[row]);
      P value = right_side(sources, band.turned(row));
      value.add(band.h_ * band.matrix_[3 * row], last);
      last = value.times(pivot);
      first.add(weight, last);
      gain = pivot.times(band.h_ * band.matrix_[3 * row + 2]);
      weight = weight.times(gain);
    }
    const P margin = P::of(band.at(rows));
    first.add(weight, margin);
    last.add(gain, margin);
    first.write(band.at(0));
    last.write(band.at(rows - 1));
  }

  TARRY_LANEWISE static void run(BandSolves& band, const BandPass& pass) {
    switch (pass.kind) {
      case BandPass::Kind::factorise:
        return factorise(band, *pass.points);
      case BandPass::Kind::eliminate:
        return eliminate(band, pass.sources);
      case BandPass::Kind::substitute:
        return substitute(band, pass.first, pass.out);
      case BandPass::Kind::skim:
        return skim(band, pass.sources);
    }
  }
};

namespace {

TARRY_VECTORISED void pass_narrow(BandSolves& band, const BandPass& pass) {
  BandKernels<Narrow>::run(band, pass);
}

TARRY_WIDE void pass_wide(BandSolves& band, const BandPass& pass) {
  BandKernels<Wide>::run(band, pass);
}

void run_pass(BandSolves& band, const BandPass& pass) {
  (native_width() == Width::wide ? pass_wide : pass_narrow)(band, pass);
}

}  // namespace

BandSolves::BandSolves(std::ptrdiff_t rows, std::ptrdiff_t width, bool is_reversed)
    : rows_(rows),
      width_(width),
      is_reversed_(is_reversed),
      matrix_(static_cast<std::size_t>(rows * (2 * width + 1))),
      factors_(width == 1 ? static_cast<std::size_t>(rows) : matrix_.size()),
      solutions_(static_cast<std::size_t>(rows + 2 * width)) {}

void BandSolves::factorise(double h, const AtNodes& points) {
  h_ = h;
  log_flops(band_nodes * rows_ * (8 * width_ * width_ + 6 * width_ + 6));
  run_pass(*this, {.kind = BandPass::Kind::factorise, .points = &points});
}

void BandSolves::eliminate(std::span<const Source> sources) {
  log_flops(band_nodes * rows_ * (4 * std::ssize(sources) + 8 * width_ + 2));
  run_pass(*this, {.kind = BandPass::Kind::eliminate, .sources = sources});
}

void BandSolves::substitute(double* out) {
  log_flops(band_nodes * rows_ * (8 * width_ + 3));
  run_pass(*this, {.kind = BandPass::Kind::substitute, .out = out});
}

void BandSolves::find_last(std::span<AtNodes> last) {
  for (std::ptrdiff_t depth = 0; depth < width_; ++depth) last[depth] = at(rows_ - 1 - depth);
  run_pass(*this, {.kind = BandPass::Kind::substitute,
                   .first = std::max<std::ptrdiff_t>(rows_ - width_, 0)});
  for (std::ptrdiff_t depth = 0; depth < width_; ++depth)
    std::swap(last[depth], at(rows_ - 1 - depth));
}

void BandSolves::find_ends(std::span<const Source> sources, std::span<AtNodes> ends) {
  if (width_ == 1) {
    log_flops(band_nodes * rows_ * (4 * std::ssize(sources) + 26));
    run_pass(*this, {.kind = BandPass::Kind::skim, .sources = sources});
  } else {
    eliminate(sources);
    substitute(nullptr);
  }
  for (std::ptrdiff_t depth = 0; depth < width_; ++depth) {
    ends[depth] = at(depth);
    ends[width_ + depth] = at(rows_ - 1 - depth);
  }
}

}  // namespace tarry::phi
