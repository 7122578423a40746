#include "algebra/stencil_kernel.hpp"

#include <algorithm>

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

#include "algebra/lanes.hpp"
#include "core/log.hpp"

namespace tarry {
namespace {

template <class T, std::size_t Bytes>
struct VectorOf {
  using Type __attribute__((vector_size(Bytes))) = T;
};

template <class V, class T>
TARRY_LANEWISE V lanes_at(const T* from) {
  V lanes;
  std::memcpy(&lanes, from, sizeof lanes);
  return lanes;
}

/// Does as many whole blocks of `Count` vectors as fit, and returns their end.
template <class V, int Count, class T>
TARRY_LANEWISE std::ptrdiff_t sweep_blocks(std::span<const Diagonal<T>> diagonals,
                                           const Stage<T>& stage, const T* newer, T* older,
                                           std::ptrdiff_t at, std::ptrdiff_t to) {
  constexpr std::ptrdiff_t lanes = sizeof(V) / sizeof(T);  // NOLINT(bugprone-sizeof-expression)
  for (; at + Count * lanes <= to; at += Count * lanes) {
    V sum[Count] = {};
    for (const auto [offset, values] : diagonals) {
      const T* row = values + at;
      const T* neighbours = newer + at + offset;
#pragma GCC unroll 8
      for (int k = 0; k < Count; ++k)
        sum[k] += lanes_at<V>(row + k * lanes) * lanes_at<V>(neighbours + k * lanes);
    }
#pragma GCC unroll 8
    for (int k = 0; k < Count; ++k) {
      sum[k] = stage.product * sum[k] + stage.of_newer * lanes_at<V>(newer + at + k * lanes) +
               stage.of_older * lanes_at<V>(older + at + k * lanes);
    }
    for (int j = 0; j < stage.count; ++j) {
      const auto [factor, values] = stage.terms[j];
#pragma GCC unroll 8
      for (int k = 0; k < Count; ++k) sum[k] += factor * lanes_at<V>(values + at + k * lanes);
    }
#pragma GCC unroll 8
    for (int k = 0; k < Count; ++k) {
      const V result = sum[k];
      std::memcpy(older + at + k * lanes, &result, sizeof result);
    }
  }
  return at;
}

template <std::size_t Bytes, class T>
TARRY_LANEWISE void sweep_all(std::span<const Diagonal<T>> diagonals, const Stage<T>& stage,
                              const T* newer, T* older, std::ptrdiff_t at, std::ptrdiff_t to) {
  using V = typename VectorOf<T, Bytes>::Type;
  at = sweep_blocks<V, 8>(diagonals, stage, newer, older, at, to);
  at = sweep_blocks<V, 1>(diagonals, stage, newer, older, at, to);
  sweep_blocks<T, 1>(diagonals, stage, newer, older, at, to);
}

template <class T>
TARRY_VECTORISED void sweep_narrow(std::span<const Diagonal<T>> diagonals, const Stage<T>& stage,
                                   const T* newer, T* older, std::ptrdiff_t from,
                                   std::ptrdiff_t to) {
  sweep_all<sizeof(Narrow)>(diagonals, stage, newer, older, from, to);
}

template <class T>
TARRY_WIDE void sweep_wide(std::span<const Diagonal<T>> diagonals, const Stage<T>& stage,
                           const T* newer, T* older, std::ptrdiff_t from, std::ptrdiff_t to) {
  sweep_all<sizeof(Wide)>(diagonals, stage, newer, older, from, to);
}

}  // namespace

template <class T>
void sweep(std::span<const Diagonal<T>> diagonals, const Stage<T>& stage, const T* newer, T* older,
           std::ptrdiff_t from, std::ptrdiff_t to) {
  log_flops((2 * (std::ssize(diagonals) + stage.count) + 5) *
            std::max<std::ptrdiff_t>(to - from, 0));
  if (native_width() == Width::wide) return sweep_wide(diagonals, stage, newer, older, from, to);
  sweep_narrow(diagonals, stage, newer, older, from, to);
}

template void sweep(std::span<const Diagonal<double>>, const Stage<double>&, const double*, double*,
                    std::ptrdiff_t, std::ptrdiff_t);
template void sweep(std::span<const Diagonal<float>>, const Stage<float>&, const float*, float*,
                    std::ptrdiff_t, std::ptrdiff_t);

#if defined(__x86_64__)
NoDenormals::NoDenormals() : saved_(_MM_GET_FLUSH_ZERO_MODE()) {
  _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON);
}
NoDenormals::~NoDenormals() { _MM_SET_FLUSH_ZERO_MODE(saved_); }
#else
NoDenormals::NoDenormals() = default;
NoDenormals::~NoDenormals() = default;
#endif

}  // namespace tarry
