#pragma once

#include <cstdint>
#include <optional>

#include "core/infinity.hpp"

namespace tarry {

/// How far a file of rows or snapshots has come.
struct Written {
  std::int64_t count = 0;
  double last = -infinity;  ///< the time of the newest
  /// Of all of them, which tells another run's file from this one's. An older checkpoint lacks it.
  std::optional<std::uint64_t> checksum{};

  void add(double t, std::uint64_t checksum_with_it) { *this = {count + 1, t, checksum_with_it}; }
};

}  // namespace tarry
