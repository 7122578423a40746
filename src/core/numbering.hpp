#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <vector>

#include "core/comm.hpp"
#include "core/messages.hpp"

namespace tarry {

/// Collective. The number of this rank's first entry, when those of all ranks are counted in order.
inline std::int64_t first_number(const Comm& comm, std::size_t local_size) {
  const auto own = static_cast<std::int64_t>(local_size);
  return running_sum(comm, own) - own;
}

/// Which rank has which entries, when they are so counted.
class Ownership {
 public:
  /// Collective.
  Ownership(const Comm& comm, std::size_t local_size)
      : starts_(static_cast<std::size_t>(comm.size()) + 1) {
    const auto own = static_cast<std::int64_t>(local_size);
    MPI_Allgather(&own, 1, MPI_INT64_T, &starts_[1], 1, MPI_INT64_T, comm.get());
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  }

  [[nodiscard]] int owner(std::int64_t number) const {
    return static_cast<int>(std::ranges::upper_bound(starts_, number) - starts_.begin()) - 1;
  }
  [[nodiscard]] std::int64_t first(int rank) const { return starts_[rank]; }
  [[nodiscard]] std::int64_t total() const { return starts_.back(); }

 private:
  std::vector<std::int64_t> starts_;
};

}  // namespace tarry
