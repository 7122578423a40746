#pragma once

// A file that calls MPI includes this or another header of PETSc's, which wraps most calls so that
// `-log_view` counts them. The functions here stand for those that it misses or miscounts.

#include <petscsys.h>

#include <cstdint>
#include <span>

#include "core/comm.hpp"

namespace tarry {

/// The items of a buffer that belong to each rank.
struct Portions {
  std::span<const int> counts;
  std::span<const int> starts;
};

/// Collective. Each portion that is not empty, and is another rank's, counts as a message.
void all_to_all(const Comm& comm, MPI_Datatype item, const void* from, Portions sent, void* to,
                Portions received);

/// Collective. The same for one number to each rank.
void all_to_all(const Comm& comm, std::span<const int> sent, std::span<int> received);

/// Sends to one rank, and receives as much from another. Either may be MPI_PROC_NULL.
void send_and_receive(const Comm& comm, std::span<const double> sent, int to, double* received,
                      int from, int tag);

/// Collective. The sum over the ranks up to this one.
std::int64_t running_sum(const Comm& comm, std::int64_t own);

}  // namespace tarry
