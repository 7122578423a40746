#include "algebra/combine.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/lanes.hpp"
#include "core/log.hpp"

namespace tarry {
namespace {

/// With so many streams at once, the processor does not look far enough ahead by itself.
template <class V, int Count>
TARRY_LANEWISE void fetch_ahead(const double* block) {
#pragma GCC unroll 8
  for (int line = 0; line < Count * lane_count<V> / doubles_per_cache_line; ++line)
    prefetch(block, (8 + line) * doubles_per_cache_line);
}

/// Combines as many whole blocks of `Count` vectors as fit from `at` on, and returns their end.
template <class V, int Count, class Part>
TARRY_LANEWISE std::size_t combine_blocks(std::size_t parts, Part part, double* out, std::size_t at,
                                          std::size_t size) {
  constexpr std::size_t lanes = lane_count<V>;
  for (; at + Count * lanes <= size; at += Count * lanes) {
    V sum[Count] = {};
    for (std::size_t i = 0; i < parts; ++i) {
      const auto [factor, values] = part(i);
      fetch_ahead<V, Count>(values + at);
#pragma GCC unroll 8
      for (int k = 0; k < Count; ++k) sum[k] += factor * load<V>(values + at + k * lanes);
    }
#pragma GCC unroll 8
    for (int k = 0; k < Count; ++k) store(out + at + k * lanes, sum[k]);
  }
  return at;
}

template <class Part>
TARRY_LANEWISE void combine_all(std::size_t parts, Part part, double* out, std::size_t size) {
  std::size_t at = combine_blocks<Narrow, 8>(parts, part, out, 0, size);
  at = combine_blocks<Narrow, 1>(parts, part, out, at, size);
  combine_blocks<double, 1>(parts, part, out, at, size);
}

/// As `combine_blocks`, adding to the squares of `Rows` combinations.
template <class V, int Count, int Rows>
TARRY_LANEWISE std::size_t square_blocks(const double* weights,
                                         std::span<const double* const> vectors,
                                         std::span<const double> scale, std::size_t at,
                                         double* squares) {
  constexpr std::size_t lanes = lane_count<V>;
  V totals[Rows] = {};
  for (; at + Count * lanes <= scale.size(); at += Count * lanes) {
    V sum[Rows][Count] = {};
    for (std::size_t i = 0; i < vectors.size(); ++i) {
      fetch_ahead<V, Count>(vectors[i] + at);
#pragma GCC unroll 8
      for (int k = 0; k < Count; ++k) {
        const V values = load<V>(vectors[i] + at + k * lanes);
#pragma GCC unroll 8
        for (int row = 0; row < Rows; ++row)
          sum[row][k] += weights[row * vectors.size() + i] * values;
      }
    }
#pragma GCC unroll 8
    for (int k = 0; k < Count; ++k) {
#pragma GCC unroll 8
      for (int row = 0; row < Rows; ++row) {
        const V scaled = sum[row][k] * load<V>(&scale[at + k * lanes]);
        totals[row] += scaled * scaled;
      }
    }
  }
#pragma GCC unroll 8
  for (int row = 0; row < Rows; ++row) squares[row] += total(totals[row]);
  return at;
}

template <class V, int Rows>
TARRY_LANEWISE void square_rows(const double* weights, std::span<const double* const> vectors,
                                std::span<const double> scale, double* squares) {
  constexpr int count = Rows == 1 || std::is_same_v<V, Wide> ? 4 : 2;
  const std::size_t at = square_blocks<V, count, Rows>(weights, vectors, scale, 0, squares);
  square_blocks<double, 1, Rows>(weights, vectors, scale, at, squares);
}

template <class V>
TARRY_LANEWISE void square_all(std::span<const double> weights,
                               std::span<const double* const> vectors,
                               std::span<const double> scale, std::span<double> squares) {
  std::size_t row = 0;
  for (; row + 3 <= squares.size(); row += 3)
    square_rows<V, 3>(&weights[row * vectors.size()], vectors, scale, &squares[row]);
  for (; row < squares.size(); ++row)
    square_rows<V, 1>(&weights[row * vectors.size()], vectors, scale, &squares[row]);
}

TARRY_VECTORISED void square_narrow(std::span<const double> weights,
                                    std::span<const double* const> vectors,
                                    std::span<const double> scale, std::span<double> squares) {
  square_all<Narrow>(weights, vectors, scale, squares);
}

TARRY_WIDE void square_wide(std::span<const double> weights, std::span<const double* const> vectors,
                            std::span<const double> scale, std::span<double> squares) {
  square_all<Wide>(weights, vectors, scale, squares);
}

}  // namespace

TARRY_VECTORISED void combine_many(std::span<const Scaled> parts, double* out, std::size_t size) {
  log_flops(2 * parts.size() * size);
  combine_all(
      parts.size(), [=](std::size_t i) { return parts[i]; }, out, size);
}

TARRY_VECTORISED void combine(std::span<const double> weights,
                              std::span<const double* const> vectors, std::span<double> out) {
  log_flops(2 * vectors.size() * out.size());
  combine_all(
      vectors.size(),
      [=](std::size_t i) {
        return Scaled{weights[i], vectors[i]};
      },
      out.data(), out.size());
}

TARRY_VECTORISED void combine_twice(std::span<const double> weights,
                                    std::span<const double> other_weights,
                                    std::span<const double* const> vectors, std::span<double> out,
                                    double* other) {
  log_flops(4 * vectors.size() * out.size());
  // The second sum finds a piece this long in the first cache.
  constexpr std::size_t piece = 64;
  for (std::size_t at = 0; at < out.size(); at += piece) {
    for (const auto& [factors, to] : {std::pair{weights, out.data()}, {other_weights, other}}) {
      combine_all(
          vectors.size(),
          [&, row = factors](std::size_t i) {
            return Scaled{row[i], vectors[i] + at};
          },
          to + at, std::min(piece, out.size() - at));
    }
  }
}

void combine_and_square(std::span<const double> weights, std::span<const double* const> vectors,
                        std::span<const double> scale, std::span<double> squares) {
  log_flops((2 * vectors.size() + 3) * squares.size() * scale.size());
  std::ranges::fill(squares, 0.0);
  const bool is_wide = scale.size() >= 256 && native_width() == Width::wide;
  (is_wide ? square_wide : square_narrow)(weights, vectors, scale, squares);
}

TARRY_VECTORISED void add_products(const double* a, const double* b, std::span<double> sums) {
  log_flops(2 * sums.size());
#pragma omp simd
  for (std::size_t i = 0; i < sums.size(); ++i) sums[i] += a[i] * b[i];
}

TARRY_VECTORISED double dot(const double* a, const double* b, std::size_t size) {
  log_flops(2 * size);
  Narrow sums[4] = {};
  std::size_t at = 0;
  for (; at + 16 <= size; at += 16) {
    for (std::size_t k = 0; k < 4; ++k)
      sums[k] += load<Narrow>(a + at + 4 * k) * load<Narrow>(b + at + 4 * k);
  }
  double sum = total((sums[0] + sums[1]) + (sums[2] + sums[3]));
  for (; at < size; ++at) sum += a[at] * b[at];
  return sum;
}

TARRY_VECTORISED std::size_t first_not_finite(std::span<const double> values) {
  if (std::isfinite(dot(values.data(), values.data(), values.size()))) return values.size();
  return static_cast<std::size_t>(
      std::ranges::find_if(values, [](double value) { return !std::isfinite(value); }) -
      values.begin());
}

}  // namespace tarry
