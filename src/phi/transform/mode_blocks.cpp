#include "phi/transform/mode_blocks.hpp"

#include <algorithm>
#include <cmath>
#include <ranges>
#include <utility>

#include "algebra/combine.hpp"
#include "core/infinity.hpp"
#include "core/log.hpp"
#include "phi/transform/block_algebra.hpp"

namespace tarry::phi {
namespace {

/// The series is summed where the eigenvalues are below this, and then doubled.
constexpr double series_reach = 2;
/// Beyond this many decay times, an exponential is below the rounding of the other functions.
constexpr double full_decay = 50;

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
                          const double* inverse, const ModeBlocks::Bounds& bounds, int highest,
                          double* phi, double* spare) {
  const auto [least, most, damping] = bounds;
  const bool is_large = h * least >= std::max(changeover(highest), 1.0);
  if (is_large && h * damping >= full_decay) {
    std::fill_n(phi, algebra.numbers(), 0.0);
    return algebra.recur_upward(h, inverse, highest, phi);
  }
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
    algebra.multiply(1, square, square, power);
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

/// The least rate at which the matrix shrinks the largest entry of a vector. It may be negative.
double damping_of(const std::vector<double>& matrix, std::size_t n) {
  double least = infinity;
  for (std::size_t i = 0; i < n; ++i) {
    double rate = 0;
    for (std::size_t j = 0; j < n; ++j)
      rate -= j == i ? matrix[i * n + j] : std::abs(matrix[i * n + j]);
    least = std::min(least, rate);
  }
  return least;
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
    double damping = infinity;
    for (std::size_t l = 0; l < block_lanes; ++l) {
      std::ranges::fill(matrix, 0.0);
      fill(std::min(chunk * block_lanes + l, count - 1), matrix.data());
      damping = std::min(damping, damping_of(matrix, size));
      invert(inverse = matrix, size);
      has_inverses = has_inverses && inverts(matrix, inverse, size);
      for (std::size_t entry = 0; entry < matrix.size(); ++entry) {
        matrices_[start + entry * block_lanes + l] = matrix[entry];
        inverses_[start + entry * block_lanes + l] = inverse[entry];
      }
    }
    bounds_.push_back({has_inverses ? 1 / perron_root(algebra, &inverses_[start], work_.data()) : 0,
                       perron_root(algebra, &matrices_[start], work_.data()), damping});
  }
}

void ModeBlocks::apply(double h, const Combination& combination) {
  const BlockAlgebra algebra{size_};
  double* phi = work_.data();
  double* spare = phi + (max_phi + 1) * algebra.numbers();
  // Each function takes a product of matrices at the least, and one with a sum of the terms.
  log_flops(2 * count_ * size_ * (combination.highest + 1) *
            (size_ * size_ + size_ + combination.terms.size()));
  for (std::size_t chunk = 0; chunk < bounds_.size(); ++chunk) {
    const std::size_t start = chunk * algebra.numbers();
    const std::size_t done = chunk * block_lanes;
    find_block_functions(algebra, h, &matrices_[start], &inverses_[start], bounds_[chunk],
                         combination.highest, phi, spare);
    combine_blocks({algebra, first_ + done, count_, std::min(block_lanes, count_ - done)},
                   combination, phi, combination.gain != nullptr ? &gains_[start] : nullptr,
                   spare + 2 * algebra.numbers());
  }
}

void ModeBlocks::correct(const double* newest, double* corrected) const {
  const BlockAlgebra algebra{size_};
  log_flops(2 * count_ * size_ * size_);
  for (std::size_t done = 0; done < count_; done += block_lanes) {
    add_block_products({algebra, first_ + done, count_, std::min(block_lanes, count_ - done)},
                       &gains_[done / block_lanes * algebra.numbers()], newest, corrected);
  }
}

}  // namespace tarry::phi
