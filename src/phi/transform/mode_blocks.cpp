#include "phi/transform/mode_blocks.hpp"

#include <algorithm>
#include <cmath>
#include <ranges>
#include <type_traits>
#include <utility>

#include "algebra/combine.hpp"
#include "core/infinity.hpp"
#include "phi/transform/lane_phi.hpp"

namespace tarry::phi {
namespace {

/// The blocks that are worked on side by side.
constexpr std::size_t block_lanes = 32;
/// The series is summed where the eigenvalues are below this, and then doubled.
constexpr double series_reach = 2;
/// Smaller entries of an exponential count as zero, which keeps squares clear of denormal numbers.
constexpr double least_entry = 1e-150;

/// Arithmetic on `block_lanes` matrices at once. Entry (i, j) begins at (i * size + j) *
/// block_lanes.
struct BlockAlgebra {
  std::size_t size;

  [[nodiscard]] std::size_t numbers() const { return size * size * block_lanes; }

  /// out = scale * a * b + diagonal * I, where b has this many columns. `out` is apart from both.
  void multiply(double scale, const double* a, const double* b, std::size_t columns,
                double diagonal, double* out) const {
    if (size == 2)
      return multiply_as(std::integral_constant<std::size_t, 2>(), scale, a, b, columns, diagonal,
                         out);
    multiply_as(size, scale, a, b, columns, diagonal, out);
  }

  template <class Size>
  TARRY_LANEWISE static void multiply_as(Size n, double scale, const double* a, const double* b,
                                         std::size_t columns, double diagonal, double* out) {
    constexpr std::size_t width = lane_count<Narrow>;
    constexpr std::size_t vectors = block_lanes / width;
    for (std::size_t i = 0; i < n; ++i) {
      for (std::size_t j = 0; j < columns; ++j, out += block_lanes) {
        const auto product = [=](std::size_t k, std::size_t v) __attribute__((always_inline)) {
          return load<Narrow>(a + (i * n + k) * block_lanes + v * width) *
                 load<Narrow>(b + (k * columns + j) * block_lanes + v * width);
        };
        Narrow sums[vectors];
#pragma GCC unroll 8
        for (std::size_t v = 0; v < vectors; ++v) sums[v] = product(0, v);
        for (std::size_t k = 1; k < n; ++k) {
#pragma GCC unroll 8
          for (std::size_t v = 0; v < vectors; ++v) sums[v] += product(k, v);
        }
        const double shift = i == j ? diagonal : 0;
#pragma GCC unroll 8
        for (std::size_t v = 0; v < vectors; ++v) store(out + v * width, scale * sums[v] + shift);
      }
    }
  }

  static void add(double factor, const double* term, std::size_t count, double* sum) {
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) sum[i] += factor * term[i];
  }

  void add_to_diagonal(double value, double* matrix) const {
    for (std::size_t i = 0; i < size; ++i) {
      double* entry = matrix + i * (size + 1) * block_lanes;
#pragma omp simd
      for (std::size_t l = 0; l < block_lanes; ++l) entry[l] += value;
    }
  }

  void copy_flushed(const double* from, double* to) const {
#pragma omp simd
    for (std::size_t i = 0; i < numbers(); ++i)
      to[i] = std::abs(from[i]) < least_entry ? 0 : from[i];
  }

  /// The functions up to `highest` of h times `matrix`, whose eigenvalues stay below `reach`.
  /// `excess` gets the diagonal of the exponential, less one.
  void sum_series(double h, const double* matrix, double reach, int highest, double* phi,
                  double* excess, double* spare) const {
    // A chain of unknowns takes as many powers before its last link shows.
    const int terms = std::min(series_terms(reach) + static_cast<int>(size) - 1, most_series_terms);
    if (size == 2) return sum_pair_series(h, matrix, highest + terms - 1, highest, phi, excess);
    double* value = spare;
    double* other = spare + numbers();
    std::fill_n(value, numbers(), 0.0);
    for (int j = highest + terms - 1; j >= 0; --j) {
      double* next = j <= highest ? phi + j * numbers() : other;
      multiply(h, matrix, value, size, j > 0 ? inverse_factorial[j] : 0, next);
      other = std::exchange(value, next);
    }
    for (std::size_t i = 0; i < size; ++i)
      std::copy_n(phi + i * (size + 1) * block_lanes, block_lanes, excess + i * block_lanes);
    add_to_diagonal(1, phi);
  }

  /// A function of a 2 by 2 matrix Z is a I + b Z, since Z^2 = trace Z - determinant I.
  static void sum_pair_series(double h, const double* matrix, int last, int highest, double* phi,
                              double* excess) {
    constexpr std::size_t width = lane_count<Narrow>;
    constexpr std::size_t vectors = 4;
    for (std::size_t at = 0; at < block_lanes; at += vectors * width) {
      Narrow z[vectors][4];
      Narrow trace[vectors];
      Narrow determinant[vectors];
      Narrow a[vectors] = {};
      Narrow b[vectors] = {};
#pragma GCC unroll 4
      for (std::size_t v = 0; v < vectors; ++v) {
#pragma GCC unroll 4
        for (std::size_t entry = 0; entry < 4; ++entry)
          z[v][entry] = h * load<Narrow>(matrix + entry * block_lanes + at + v * width);
        trace[v] = z[v][0] + z[v][3];
        determinant[v] = z[v][0] * z[v][3] - z[v][1] * z[v][2];
      }
      for (int j = last; j >= 0; --j) {
        const double shift = j > 0 ? inverse_factorial[j] : 0;
#pragma GCC unroll 4
        for (std::size_t v = 0; v < vectors; ++v) {
          const Narrow next = a[v] + trace[v] * b[v];
          a[v] = shift - determinant[v] * b[v];
          b[v] = next;
        }
        if (j > highest) continue;
#pragma GCC unroll 4
        for (std::size_t v = 0; v < vectors; ++v) {
          double* out = phi + 4 * j * block_lanes + at + v * width;
          store(out, a[v] + b[v] * z[v][0]);
          store(out + block_lanes, b[v] * z[v][1]);
          store(out + 2 * block_lanes, b[v] * z[v][2]);
          store(out + 3 * block_lanes, a[v] + b[v] * z[v][3]);
        }
      }
    }
    std::copy_n(phi, block_lanes, excess);
    std::copy_n(phi + 3 * block_lanes, block_lanes, excess + block_lanes);
    BlockAlgebra{2}.add_to_diagonal(1, phi);
  }

  /// From the functions of Z to those of 2 Z.
  void double_argument(int highest, double* phi, double* excess, double* spare) const {
    for (int j = highest; j >= 0; --j) {
      const double scale = 1 / static_cast<double>(1U << static_cast<unsigned>(j));
      multiply(scale, phi, phi + j * numbers(), size, 0, spare);
      for (int k = 1; k <= j; ++k)
        add(scale * inverse_factorial[j - k], phi + k * numbers(), numbers(), spare);
      if (j == 0) square_excess(phi, excess, spare);
      copy_flushed(spare, phi + j * numbers());
    }
  }

  /// Each squaring would double the rounding of a diagonal entry near one, and so lose a slow rate
  /// beside a fast one.
  void square_excess(const double* exponential, double* excess, double* square) const {
    for (std::size_t i = 0; i < size; ++i, excess += block_lanes) {
#pragma omp simd
      for (std::size_t l = 0; l < block_lanes; ++l) excess[l] *= 2 + excess[l];
      for (std::size_t k = 0; k < size; ++k) {
        if (k == i) continue;
        const double* left = exponential + (i * size + k) * block_lanes;
        const double* right = exponential + (k * size + i) * block_lanes;
#pragma omp simd
        for (std::size_t l = 0; l < block_lanes; ++l) excess[l] += left[l] * right[l];
      }
      double* diagonal = square + i * (size + 1) * block_lanes;
#pragma omp simd
      for (std::size_t l = 0; l < block_lanes; ++l)
        diagonal[l] = std::abs(excess[l]) < 0.5 ? 1 + excess[l] : diagonal[l];
    }
  }

  /// From the exponential to the others, as for a large number.
  void recur_upward(double h, const double* inverse, int highest, double* phi) const {
    for (int j = 0; j < highest; ++j) {
      double* next = phi + (j + 1) * numbers();
      multiply(1 / h, inverse, phi + j * numbers(), size, 0, next);
      add(-inverse_factorial[j] / h, inverse, numbers(), next);
    }
  }
};

/// One chunk, and where its modes lie.
struct BlockChunk {
  BlockAlgebra algebra;
  std::size_t first;   ///< mode
  std::size_t stride;  ///< between the entries of a block
  std::size_t count;   ///< of blocks

  [[nodiscard]] std::size_t vector_numbers() const { return algebra.size * block_lanes; }
  /// Entry `i` of the blocks. Where those are too few, it is copied to `padded` with zeros.
  [[nodiscard]] TARRY_LANEWISE const double* fetch(const double* modes, std::size_t i,
                                                   double* padded) const {
    const double* from = modes + first + i * stride;
    // There are too many streams for the processor to follow by itself.
    for (std::size_t at = 0; at < block_lanes; at += doubles_per_cache_line)
      prefetch<2>(from, static_cast<std::ptrdiff_t>(block_lanes + at));
    if (count == block_lanes) return from;
    std::fill(std::copy_n(from, count, padded), padded + block_lanes, 0.0);
    return padded;
  }
  /// `base` may be null, or `modes`.
  void scatter(const double* vector, const double* base, double* modes) const {
    for (std::size_t i = 0; i < algebra.size; ++i) {
      const std::size_t at = first + i * stride;
#pragma omp simd
      for (std::size_t l = 0; l < count; ++l)
        modes[at + l] = vector[i * block_lanes + l] + (base != nullptr ? base[at + l] : 0);
    }
  }
};

TARRY_VECTORISED
void find_block_functions(const BlockAlgebra& algebra, double h, const double* matrix,
                          const double* inverse, double least, double most, int highest,
                          double* phi, double* spare) {
  const bool is_large = h * least >= std::max(changeover(highest), 1.0);
  const int doubled = is_large ? 0 : highest;
  // A series for the exponential alone is short, and squaring it is cheap.
  const double reach = is_large ? 0.5 : series_reach;
  const int doublings = h * most > reach ? std::ilogb(std::min(h * most / reach, 1e300)) + 1 : 0;
  const double step = std::ldexp(h, -doublings);
  double* excess = spare + 2 * algebra.numbers();
  algebra.sum_series(step, matrix, step * most, doubled, phi, excess, spare);
  for (int k = 0; k < doublings; ++k) algebra.double_argument(doubled, phi, excess, spare);
  if (is_large) algebra.recur_upward(h, inverse, highest, phi);
}

/// One number for each block of a chunk. It is meant to stay in registers.
class BlockRow {
 public:
  BlockRow() = default;
  TARRY_LANEWISE explicit BlockRow(const double* from) {
#pragma GCC unroll 8
    for (std::size_t v = 0; v < vectors; ++v) parts_[v] = load<Narrow>(from + v * width);
  }

  TARRY_LANEWISE void add(double factor, const double* values) {
#pragma GCC unroll 8
    for (std::size_t v = 0; v < vectors; ++v)
      parts_[v] += factor * load<Narrow>(values + v * width);
  }
  TARRY_LANEWISE void add(const double* factors, const double* values) {
#pragma GCC unroll 8
    for (std::size_t v = 0; v < vectors; ++v)
      parts_[v] += load<Narrow>(factors + v * width) * load<Narrow>(values + v * width);
  }
  TARRY_LANEWISE void write(double* to) const {
#pragma GCC unroll 8
    for (std::size_t v = 0; v < vectors; ++v) store(to + v * width, parts_[v]);
  }
  [[nodiscard]] TARRY_LANEWISE bool is_zero() const {
    Bits<Narrow> bits{};
#pragma GCC unroll 8
    for (const Narrow& part : parts_) bits |= reinterpret_cast<Bits<Narrow>>(part);
    return !any(bits << 1);
  }

 private:
  static constexpr std::size_t width = lane_count<Narrow>;
  static constexpr std::size_t vectors = block_lanes / width;
  Narrow parts_[vectors] = {};
};

/// What some terms give each function to act on, for one entry of a chunk's blocks.
struct BlockInputs {
  static constexpr std::size_t most_terms = max_phi + 1;

  alignas(64) double of_phi[max_phi + 1][block_lanes];
  alignas(64) double less_expected[block_lanes];  ///< the extrapolation, negated
  int functions = 0;                              ///< that have an input

  TARRY_LANEWISE BlockInputs(const BlockChunk& chunk, std::span<const Combination::Term> terms,
                             std::size_t entry) {
    alignas(64) double padded[most_terms][block_lanes];
    std::array<std::pair<const Combination::Term*, const double*>, most_terms> live;
    std::size_t count = 0;
    for (const Combination::Term& term : terms) {
      const double* modes = chunk.fetch(term.modes, entry, padded[count]);
      // An equation such as u' = v has no g.
      if (BlockRow(modes).is_zero()) continue;
      live[count++] = {&term, modes};
      functions = std::max(functions, term.highest + 1);
    }
    for (int j = 0; j < functions; ++j) {
      BlockRow input;
      for (const auto& [term, modes] : std::span(live).first(count)) {
        if (j >= term->lowest && j <= term->highest) input.add(term->weights[j], modes);
      }
      input.write(of_phi[j]);
    }
    BlockRow rest;
    for (const auto& [term, modes] : std::span(live).first(count))
      rest.add(-term->extrapolation, modes);
    rest.write(less_expected);
  }
};

TARRY_VECTORISED
void combine_blocks(const BlockChunk& chunk, const Combination& combination, const double* phi,
                    double* gain, double* vectors) {
  const std::size_t size = chunk.algebra.size;
  const std::size_t numbers = chunk.algebra.numbers();
  double* sum = vectors;
  double* shift = sum + chunk.vector_numbers();
  for (std::size_t at = 0; at < 2 * chunk.vector_numbers(); at += block_lanes)
    BlockRow().write(vectors + at);
  for (std::size_t at = 0; gain != nullptr && at < numbers; at += block_lanes) {
    BlockRow factor;
    for (int j = combination.corrector.lowest; j <= combination.corrector.highest; ++j)
      factor.add(combination.corrector.weights[j], phi + j * numbers + at);
    factor.write(gain + at);
  }
  for (std::span<const Combination::Term> left = combination.terms; !left.empty();) {
    const auto terms = left.first(std::min(left.size(), BlockInputs::most_terms));
    left = left.subspan(terms.size());
    for (std::size_t k = 0; k < size; ++k) {
      const BlockInputs inputs(chunk, terms, k);
      for (std::size_t i = 0; i < size; ++i) {
        const std::size_t entry = (i * size + k) * block_lanes;
        BlockRow part(sum + i * block_lanes);
        for (int j = 0; j < inputs.functions; ++j)
          part.add(phi + j * numbers + entry, inputs.of_phi[j]);
        part.write(sum + i * block_lanes);
        if (gain == nullptr) continue;
        BlockRow shifted(shift + i * block_lanes);
        shifted.add(gain + entry, inputs.less_expected);
        shifted.write(shift + i * block_lanes);
      }
    }
  }
  chunk.scatter(sum, combination.base, combination.out);
  if (gain != nullptr) chunk.scatter(shift, combination.out, combination.offset);
}

TARRY_VECTORISED
void add_block_products(const BlockChunk& chunk, const double* gain, const double* newest,
                        double* corrected) {
  const std::size_t size = chunk.algebra.size;
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t k = 0; k < size; ++k) {
      const double* entry = gain + (i * size + k) * block_lanes;
      const double* from = newest + chunk.first + k * chunk.stride;
      double* to = corrected + chunk.first + i * chunk.stride;
#pragma omp simd
      for (std::size_t l = 0; l < chunk.count; ++l) to[l] += entry[l] * from[l];
    }
  }
}

/// The largest Perron root among the moduli of some matrices, from above. It is the least that a
/// change of units makes of their norm. `work` has room for two matrices.
TARRY_VECTORISED
double perron_root(const BlockAlgebra& algebra, const double* matrices, double* work) {
  // The root of this many squares takes the ratio of any units down to a factor near 1.
  constexpr int squarings = 8;
  double* power = work;
  double* square = work + algebra.numbers();
  std::transform(matrices, matrices + algebra.numbers(), power,
                 [](double x) { return std::abs(x); });
  if (first_not_finite({power, algebra.numbers()}) < algebra.numbers()) return infinity;
  double logarithm = 0;
  for (int k = 0; k <= squarings; ++k) {
    const double norm =
        static_cast<double>(algebra.size) * *std::max_element(power, power + algebra.numbers());
    if (norm == 0) return 0;
    logarithm += std::ldexp(std::log(norm), -k);
    for (std::size_t i = 0; i < algebra.numbers(); ++i) square[i] = power[i] / norm;
    algebra.copy_flushed(square, square);
    algebra.multiply(1, square, square, algebra.size, 0, power);
  }
  return std::exp(logarithm);
}

/// By Gauss and Jordan, in place. It does not pivot, since that would mix unknowns that do not read
/// each other, and so it exchanges a row only where the pivot is zero.
void invert(std::vector<double>& a, std::size_t n) {
  std::vector<std::pair<std::size_t, std::size_t>> exchanged;
  for (std::size_t k = 0; k < n; ++k) {
    std::size_t row = k;
    while (row + 1 < n && a[row * n + k] == 0) ++row;
    if (row != k) {
      std::swap_ranges(&a[k * n], &a[k * n] + n, &a[row * n]);
      exchanged.emplace_back(k, row);
    }
    const double reciprocal = 1 / std::exchange(a[k * n + k], 1);
    for (std::size_t j = 0; j < n; ++j) a[k * n + j] *= reciprocal;
    for (std::size_t i = 0; i < n; ++i) {
      const double factor = i == k ? 0 : std::exchange(a[i * n + k], 0);
      for (std::size_t j = 0; j < n && i != k; ++j) a[i * n + j] -= factor * a[k * n + j];
    }
  }
  for (const auto& [first, second] : std::views::reverse(exchanged)) {
    for (std::size_t i = 0; i < n; ++i) std::swap(a[i * n + first], a[i * n + second]);
  }
}

/// Whether `inverse` is good to rounding, entry by entry. A small pivot spoils that.
bool inverts(const std::vector<double>& matrix, const std::vector<double>& inverse, std::size_t n) {
  constexpr double rounding = 1e-14;
  for (std::size_t entry = 0; entry < n * n; ++entry) {
    double residual = entry % (n + 1) == 0 ? -1 : 0;
    double size = 0;
    for (std::size_t k = 0; k < n; ++k) {
      const double product = inverse[entry / n * n + k] * matrix[k * n + entry % n];
      residual += product;
      size += std::abs(product);
    }
    if (!(std::abs(residual) <= rounding * size)) return false;
  }
  return true;
}

}  // namespace

ModeBlocks::ModeBlocks(std::size_t first, std::size_t size, std::size_t count,
                       const std::function<void(std::size_t, double*)>& fill)
    : first_(first), size_(size), count_(count) {
  const BlockAlgebra algebra{size};
  const std::size_t chunks = (count + block_lanes - 1) / block_lanes;
  for (Array* each : {&matrices_, &inverses_, &gains_}) *each = Array(chunks * algebra.numbers());
  work_ = Array((max_phi + 3) * algebra.numbers() + 2 * size * block_lanes);
  std::vector<double> matrix(size * size);
  std::vector<double> inverse;
  for (std::size_t chunk = 0; chunk < chunks; ++chunk) {
    const std::size_t start = chunk * algebra.numbers();
    bool has_inverses = true;
    for (std::size_t l = 0; l < block_lanes; ++l) {
      std::ranges::fill(matrix, 0.0);
      fill(std::min(chunk * block_lanes + l, count - 1), matrix.data());
      invert(inverse = matrix, size);
      has_inverses = has_inverses && inverts(matrix, inverse, size);
      for (std::size_t entry = 0; entry < matrix.size(); ++entry) {
        matrices_[start + entry * block_lanes + l] = matrix[entry];
        inverses_[start + entry * block_lanes + l] = inverse[entry];
      }
    }
    moduli_.push_back({has_inverses ? 1 / perron_root(algebra, &inverses_[start], work_.data()) : 0,
                       perron_root(algebra, &matrices_[start], work_.data())});
  }
}

void ModeBlocks::apply(double h, const Combination& combination) {
  const BlockAlgebra algebra{size_};
  double* phi = work_.data();
  double* spare = phi + (max_phi + 1) * algebra.numbers();
  for (std::size_t chunk = 0; chunk < moduli_.size(); ++chunk) {
    const std::size_t start = chunk * algebra.numbers();
    const std::size_t done = chunk * block_lanes;
    find_block_functions(algebra, h, &matrices_[start], &inverses_[start], moduli_[chunk].least,
                         moduli_[chunk].most, combination.highest, phi, spare);
    combine_blocks({algebra, first_ + done, count_, std::min(block_lanes, count_ - done)},
                   combination, phi, combination.gain != nullptr ? &gains_[start] : nullptr,
                   spare + 2 * algebra.numbers());
  }
}

void ModeBlocks::correct(const double* newest, double* corrected) const {
  const BlockAlgebra algebra{size_};
  for (std::size_t done = 0; done < count_; done += block_lanes) {
    add_block_products({algebra, first_ + done, count_, std::min(block_lanes, count_ - done)},
                       &gains_[done / block_lanes * algebra.numbers()], newest, corrected);
  }
}

}  // namespace tarry::phi
