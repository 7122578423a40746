#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <type_traits>

#include "algebra/simd.hpp"

/// Marks a function that takes or returns lanes. The clones of a TARRY_VECTORISED function pass
/// them in different registers, so it must be inlined even in a build without optimisation.
#define TARRY_LANEWISE __attribute__((always_inline)) inline

/// Takes the place of TARRY_VECTORISED on a kernel that is called only where `native_width` is
/// wide, since its other clones would be slow to compile and never run.
#if defined(__x86_64__)
#define TARRY_WIDE __attribute__((flatten, target("avx512f,fma")))
#else
#define TARRY_WIDE
#endif

namespace tarry {

// Kernels come in both widths because GCC keeps a vector wider than the registers in memory.
using Narrow = double __attribute__((vector_size(32)));
using Wide = double __attribute__((vector_size(64)));

enum class Width { narrow, wide };

/// The widest kernels that this processor can run.
inline Width native_width() {
#if defined(__x86_64__)
  return __builtin_cpu_supports("avx512f") ? Width::wide : Width::narrow;
#else
  return Width::narrow;
#endif
}

template <class V>
inline constexpr std::ptrdiff_t lane_count = sizeof(V) / 8;

template <class V>
TARRY_LANEWISE V load(const double* from) {
  V lanes;
  std::memcpy(&lanes, from, sizeof lanes);
  return lanes;
}

template <class V>
TARRY_LANEWISE void store(double* to, const V& lanes) {
  std::memcpy(to, &lanes, sizeof lanes);
}

/// TARRY_SHUFFLE(a, b, indices...) has the lanes at those indices, counted through a and then b.
#if __has_builtin(__builtin_shufflevector)
#define TARRY_SHUFFLE __builtin_shufflevector
#else  // GCC 11
#define TARRY_SHUFFLE(a, b, ...) shuffled<__VA_ARGS__>(a, b)
template <int... Index, class V>
TARRY_LANEWISE auto shuffled(const V& a, const V& b) {
  using Lane = std::remove_cvref_t<decltype(a[0])>;
  typedef Lane Result __attribute__((vector_size(sizeof(Lane) * sizeof...(Index))));
  return Result{(Index < lane_count<V> ? a : b)[Index % lane_count<V>]...};
}
#endif

TARRY_LANEWISE double total(double value) { return value; }
TARRY_LANEWISE double total(const Narrow& lanes) {
  const auto half = TARRY_SHUFFLE(lanes, lanes, 0, 1) + TARRY_SHUFFLE(lanes, lanes, 2, 3);
  return half[0] + half[1];
}
TARRY_LANEWISE double total(const Wide& lanes) {
  return total(TARRY_SHUFFLE(lanes, lanes, 0, 1, 2, 3) + TARRY_SHUFFLE(lanes, lanes, 4, 5, 6, 7));
}

inline constexpr std::ptrdiff_t doubles_per_cache_line = 8;

/// Starts to fetch data[ahead] into the cache of that level. It may lie beyond the end of the
/// array.
template <int Level = 1>
TARRY_LANEWISE void prefetch(const double* data, std::ptrdiff_t ahead) {
  const std::uintptr_t address = reinterpret_cast<std::uintptr_t>(data) + ahead * sizeof(double);
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  __builtin_prefetch(reinterpret_cast<const void*>(address), 0, 4 - Level);
}

}  // namespace tarry
