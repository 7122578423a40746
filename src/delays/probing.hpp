#pragma once

#include <functional>
#include <span>

#include "core/comm.hpp"
#include "system/coupling.hpp"

namespace tarry {

/// A linear map between arrays that are shared among the ranks. `apply` is collective.
struct LinearMap {
  std::size_t in_size;
  std::size_t out_size;
  std::function<void(std::span<const double> in, std::span<double> out)> apply;
  /// False for a central difference, which is linear only nearly, and takes longer to probe.
  bool is_exact = true;
};

/// Collective. The entries of a sparse map, by row and with no delay, from its action alone. A row
/// that is not finite gets one entry that is not either.
/// @throws InputError if some rows are dense, and too long to try entry by entry.
Couplings find_entries(const Comm& comm, const LinearMap& map);

/// A number with a modulus from 1 to 2, which has no pattern in `index`.
double scattered(std::int64_t index);

}  // namespace tarry
