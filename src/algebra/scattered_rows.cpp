#include "algebra/scattered_rows.hpp"

#include <algorithm>
#include <array>

#include "algebra/simd.hpp"
#include "core/log.hpp"

namespace tarry {
namespace {

template <class T>
TARRY_VECTORISED void add_slices(std::span<const std::size_t> starts, const int* columns,
                                 const T* values, T factor, const T* in, T* out) {
  constexpr std::ptrdiff_t height = ScatteredRows<T>::height;
  for (std::size_t slice = 0; slice + 1 < starts.size(); ++slice, out += height) {
    std::array<T, height> sums{};
    for (std::size_t at = starts[slice]; at < starts[slice + 1]; at += height) {
#pragma omp simd
      for (std::ptrdiff_t i = 0; i < height; ++i) sums[i] += values[at + i] * in[columns[at + i]];
    }
#pragma omp simd
    for (std::ptrdiff_t i = 0; i < height; ++i) out[i] += factor * sums[i];
  }
}

}  // namespace

template <class T>
ScatteredRows<T>::ScatteredRows(std::span<const int> lengths) {
  for (std::ptrdiff_t first = 0; first < std::ssize(lengths); first += height) {
    const auto slice = lengths.subspan(first, std::min(height, std::ssize(lengths) - first));
    starts_.push_back(starts_.back() + height * std::ranges::max(slice));
    // The padding multiplies an entry that is in the cache anyway.
    columns_.resize(starts_.back(), static_cast<int>(first));
  }
  values_.resize(starts_.back());
}

template <class T>
void ScatteredRows<T>::add_product(T factor, const T* in, T* out, std::ptrdiff_t from,
                                   std::ptrdiff_t to) const {
  const std::ptrdiff_t first = (from + height - 1) / height;
  const std::ptrdiff_t end = (to + height - 1) / height;
  log_flops(2 * (starts_[end] - starts_[first] + (end - first) * height));
  add_slices(std::span(starts_).subspan(first, end - first + 1), columns_.data(), values_.data(),
             factor, in, out + first * height);
}

template class ScatteredRows<double>;
template class ScatteredRows<float>;

}  // namespace tarry
