#include "phi/functions.hpp"

#include <bit>
#include <cstdint>
#include <numbers>

#include "algebra/simd.hpp"
#include "core/log.hpp"

namespace tarry::phi {

PerPhi phi_values(double z, int highest) {
  PerPhi values{};
  scalar_phi(z, highest, values.data());
  return values;
}

// exp(z) = 2^k exp(r) with |r| <= ln(2) / 2. The C library's version does not vectorise.
TARRY_VECTORISED void exponentials(const double* z, std::size_t count, double least,
                                   double* values) {
  constexpr double rounder = 0x1.8p52;  // adding it leaves the nearest integer in the low bits
  constexpr double ln2_high = 0x1.62e42feep-1;
  constexpr double ln2_low = 0x1.a39ef35793c76p-33;
  constexpr double overflowing = 710;
  log_flops(35 * count);
#pragma omp simd
  for (std::size_t i = 0; i < count; ++i) {
    const double above = z[i] < least ? least : z[i];
    const double x = above > overflowing ? overflowing : above;
    const double rounded = x * std::numbers::log2e + rounder;
    const double k = rounded - rounder;
    const double r = (x - k * ln2_high) - k * ln2_low;
    double series = inverse_factorial[13];
#pragma GCC unroll 13
    for (int j = 12; j >= 0; --j) series = series * r + inverse_factorial[j];
    // 2^1024 does not exist, so the power is one short.
    const auto half_power =
        std::bit_cast<double>((std::bit_cast<std::uint64_t>(rounded) + 1022) << 52);
    values[i] = (z[i] < least ? 0 : 2 * series) * half_power;
  }
}

}  // namespace tarry::phi
