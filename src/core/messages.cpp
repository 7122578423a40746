#include "core/messages.hpp"

#include "core/log.hpp"

// PETSc has no function that logs a message. From 3.19 on, each thread has counters of its own.
#if !defined(PETSC_USE_LOG)
#define TARRY_COUNT(counter, amount) static_cast<void>(amount)
#elif PETSC_VERSION_GE(3, 19, 0)
#define TARRY_COUNT(counter, amount) \
  static_cast<void>(PetscAddLogDouble(&(counter), &counter##_th, amount))
#else
#define TARRY_COUNT(counter, amount) static_cast<void>((counter) += (amount))
#endif

namespace tarry {
namespace {

void log_sent(double bytes) {
  TARRY_COUNT(petsc_isend_ct, 1);
  TARRY_COUNT(petsc_isend_len, bytes);
}

void log_received(double bytes) {
  TARRY_COUNT(petsc_irecv_ct, 1);
  TARRY_COUNT(petsc_irecv_len, bytes);
}

}  // namespace

// The brackets around a name of MPI's keep PETSc's macro from counting the call as a reduction.

void all_to_all(const Comm& comm, MPI_Datatype item, const void* from, Portions sent, void* to,
                Portions received) {
  // Open MPI's blocking form would send empty messages to all the other ranks.
  MPI_Request request = MPI_REQUEST_NULL;
  (MPI_Ialltoallv)(from, sent.counts.data(), sent.starts.data(), item, to, received.counts.data(),
                   received.starts.data(), item, comm.get(), &request);
  (MPI_Wait)(&request, MPI_STATUS_IGNORE);
  if (!is_logging()) return;
  int item_bytes = 0;
  MPI_Type_size(item, &item_bytes);
  const double bytes = item_bytes;
  for (int rank = 0; rank < comm.size(); ++rank) {
    if (rank == comm.rank()) continue;
    if (sent.counts[rank] > 0) log_sent(bytes * sent.counts[rank]);
    if (received.counts[rank] > 0) log_received(bytes * received.counts[rank]);
  }
}

void all_to_all(const Comm& comm, std::span<const int> sent, std::span<int> received) {
  (MPI_Alltoall)(sent.data(), 1, MPI_INT, received.data(), 1, MPI_INT, comm.get());
  for (int other = 1; is_logging() && other < comm.size(); ++other) {
    log_sent(sizeof(int));
    log_received(sizeof(int));
  }
}

void send_and_receive(const Comm& comm, std::span<const double> sent, int to, double* received,
                      int from, int tag) {
  const auto count = static_cast<int>(sent.size());
  (MPI_Sendrecv)(sent.data(), count, MPI_DOUBLE, to, tag, received, count, MPI_DOUBLE, from, tag,
                 comm.get(), MPI_STATUS_IGNORE);
  if (!is_logging()) return;
  if (to != MPI_PROC_NULL) log_sent(static_cast<double>(sent.size_bytes()));
  if (from != MPI_PROC_NULL) log_received(static_cast<double>(sent.size_bytes()));
}

std::int64_t running_sum(const Comm& comm, std::int64_t own) {
  if (comm.size() == 1) return own;
  (MPI_Scan)(MPI_IN_PLACE, &own, 1, MPI_INT64_T, MPI_SUM, comm.get());
  TARRY_COUNT(petsc_allreduce_ct, 1);
  return own;
}

}  // namespace tarry

#undef TARRY_COUNT
