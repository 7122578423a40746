#pragma once

// Small matrices side by side in SIMD lanes, and their phi-functions, for a kernel to inline.

#include <algorithm>
#include <cmath>
#include <utility>

#include "phi/transform/lane_phi.hpp"

namespace tarry::phi {

/// The blocks that are worked on side by side.
inline constexpr std::size_t block_lanes = 32;
/// Smaller entries of an exponential count as zero, which keeps squares clear of denormal numbers.
inline constexpr double least_entry = 1e-150;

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
  TARRY_LANEWISE void write(double* to, double scale = 1) const {
#pragma GCC unroll 8
    for (std::size_t v = 0; v < vectors; ++v) store(to + v * width, scale * parts_[v]);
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

/// Arithmetic on `block_lanes` matrices at once. Entry (i, j) begins at (i * size + j) *
/// block_lanes.
struct BlockAlgebra {
  std::size_t size;

  [[nodiscard]] std::size_t numbers() const { return size * size * block_lanes; }

  /// Entry (i, j) of a * b.
  [[nodiscard]] TARRY_LANEWISE BlockRow product(const double* a, const double* b, std::size_t i,
                                                std::size_t j) const {
    BlockRow sum;
    for (std::size_t k = 0; k < size; ++k)
      sum.add(a + (i * size + k) * block_lanes, b + (k * size + j) * block_lanes);
    return sum;
  }

  /// out = scale * a * b. `out` is apart from both.
  void multiply(double scale, const double* a, const double* b, double* out) const {
    for (std::size_t i = 0; i < size; ++i) {
      for (std::size_t j = 0; j < size; ++j, out += block_lanes)
        product(a, b, i, j).write(out, scale);
    }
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
    const int last = highest + terms - 1;
    if (size == 2) {
      sum_pair_series(h, matrix, last, highest, phi);
    } else if (size == 3) {
      sum_triple_series(h, matrix, last, highest, phi, spare);
    } else {
      sum_matrix_series(h, matrix, last, highest, phi, spare);
    }
    for (std::size_t i = 0; i < size; ++i)
      std::copy_n(phi + i * (size + 1) * block_lanes, block_lanes, excess + i * block_lanes);
    add_to_diagonal(1, phi);
  }

  // Each of these three leaves the identity out of the exponential.
  void sum_matrix_series(double h, const double* matrix, int last, int highest, double* phi,
                         double* spare) const {
    double* value = spare;
    double* other = spare + numbers();
    std::fill_n(value, numbers(), 0.0);
    for (int j = last; j >= 0; --j) {
      double* next = j <= highest ? phi + j * numbers() : other;
      multiply(h, matrix, value, next);
      if (j > 0) add_to_diagonal(inverse_factorial[j], next);
      other = std::exchange(value, next);
    }
  }

  /// A function of a 2 by 2 matrix Z is a I + b Z, since Z^2 = trace Z - determinant I.
  static void sum_pair_series(double h, const double* matrix, int last, int highest, double* phi) {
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
  }

  /// One of a 3 by 3 matrix is a I + b Z + c Z^2, since Z^3 = trace Z^2 - minors Z + determinant I.
  void sum_triple_series(double h, const double* matrix, int last, int highest, double* phi,
                         double* spare) const {
    double* z = spare;
    double* square = spare + numbers();
    for (std::size_t at = 0; at < numbers(); at += block_lanes)
      BlockRow(matrix + at).write(z + at, h);
    multiply(1, z, z, square);
    alignas(64) double trace[block_lanes];
    alignas(64) double minors[block_lanes];
    alignas(64) double determinant[block_lanes];
#pragma omp simd
    for (std::size_t l = 0; l < block_lanes; ++l) {
      const auto at = [=](std::size_t i, std::size_t j) {
        return z[(3 * i + j) * block_lanes + l];
      };
      const auto cross = [=](std::size_t i, std::size_t k, std::size_t j, std::size_t m) {
        return at(i, j) * at(k, m) - at(i, m) * at(k, j);
      };
      trace[l] = at(0, 0) + at(1, 1) + at(2, 2);
      minors[l] = cross(0, 1, 0, 1) + cross(0, 2, 0, 2) + cross(1, 2, 1, 2);
      determinant[l] = at(0, 0) * cross(1, 2, 1, 2) - at(0, 1) * cross(1, 2, 0, 2) +
                       at(0, 2) * cross(1, 2, 0, 1);
    }
    alignas(64) double a[block_lanes] = {};
    alignas(64) double b[block_lanes] = {};
    alignas(64) double c[block_lanes] = {};
    for (int j = last; j >= 0; --j) {
      const double shift = j > 0 ? inverse_factorial[j] : 0;
#pragma omp simd
      for (std::size_t l = 0; l < block_lanes; ++l) {
        const double top = c[l];
        c[l] = b[l] + trace[l] * top;
        b[l] = a[l] - minors[l] * top;
        a[l] = shift + determinant[l] * top;
      }
      for (std::size_t entry = 0; entry < 9 && j <= highest; ++entry) {
        const std::size_t at = entry * block_lanes;
        BlockRow sum = entry % 4 == 0 ? BlockRow(a) : BlockRow();
        sum.add(b, z + at);
        sum.add(c, square + at);
        sum.write(phi + j * numbers() + at);
      }
    }
  }

  /// From the functions of Z to those of 2 Z.
  void double_argument(int highest, double* phi, double* excess, double* spare) const {
    for (int j = highest; j >= 0; --j) {
      const double scale = 1 / static_cast<double>(1U << static_cast<unsigned>(j));
      for (std::size_t row = 0, at = 0; row < size; ++row) {
        for (std::size_t column = 0; column < size; ++column, at += block_lanes) {
          BlockRow sum = product(phi, phi + j * numbers(), row, column);
          for (int k = 1; k <= j; ++k) sum.add(inverse_factorial[j - k], phi + k * numbers() + at);
          sum.write(spare + at, scale);
        }
      }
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
      for (std::size_t row = 0, at = 0; row < size; ++row) {
        for (std::size_t column = 0; column < size; ++column, at += block_lanes) {
          BlockRow sum = product(inverse, phi + j * numbers(), row, column);
          sum.add(-inverse_factorial[j], inverse + at);
          sum.write(phi + (j + 1) * numbers() + at, 1 / h);
        }
      }
    }
  }
};

}  // namespace tarry::phi
