#pragma once

#include <string_view>

#include "core/comm.hpp"

namespace tarry {

/// While it lives, each part of `all` leaves the other parts their share of a node's memory.
class MemorySharing {
 public:
  /// Collective.
  explicit MemorySharing(const Comm& all);
  MemorySharing(const MemorySharing&) = delete;
  MemorySharing& operator=(const MemorySharing&) = delete;
  ~MemorySharing();

 private:
  int outer_;
};

/// Collective. How many ranks share this one's memory.
int ranks_on_node(const Comm& comm);

/// The bytes that this rank can still take, beyond those that it has.
double spare_memory(int ranks_on_node);

/// Collective. The bytes that the ranks have in all, if each takes an equal part.
double available_memory(const Comm& comm);

/// Collective. Refuses a job whose `bytes`, shared evenly among the ranks, exceed the memory of a
/// node, its control group or `ulimit -v`. Linux would grant it, and kill the job on using it.
/// @throws InputError "SUBJECT needs about 3 TB of memory, ...; ADVICE"
void require_memory(const Comm& comm, double bytes, std::string_view subject,
                    std::string_view advice);

}  // namespace tarry
