#include "analysis/share_out.hpp"

#include <algorithm>
#include <deque>
#include <vector>

#include "core/memory.hpp"
#include "core/messages.hpp"

namespace tarry {

void share_out(const Comm& comm, std::size_t count, int group_size,
               const std::function<std::string(const Comm&, std::size_t)>& work,
               const std::function<void(std::size_t, std::string)>& receive, Sharing sharing) {
  if (count == 0) return;
  const MemorySharing memory(comm);
  const Comm post = Comm::duplicate(comm.get());
  const auto ranks = static_cast<std::size_t>(comm.size());
  const std::size_t groups = std::clamp<std::size_t>(ranks / group_size, 1, count);
  const auto group_of = [&](int rank) { return static_cast<std::size_t>(rank) * groups / ranks; };
  const Comm group = comm.split(static_cast<int>(group_of(comm.rank())));
  // It is `count` or more once the group has no task left.
  const auto task_of = [&](std::size_t number, std::size_t round) {
    if (sharing == Sharing::in_turns) return number + groups * round;
    const std::size_t task = number * count / groups + round;
    return task < (number + 1) * count / groups ? task : count;
  };

  std::exception_ptr failure;
  std::size_t received = 0;
  std::vector<std::size_t> rounds(groups);
  const auto deliver = [&](std::size_t from, std::string result) {
    ++received;
    const std::size_t task = task_of(from, rounds[from]++);
    try {
      receive(task, std::move(result));
    } catch (...) {
      if (!failure) failure = std::current_exception();
    }
  };
  // Messages from one rank arrive in order, so they need not name their task.
  const auto collect = [&](bool waits) {
    while (received < count) {
      MPI_Status status;
      int has_arrived = 1;
      waits ? MPI_Probe(MPI_ANY_SOURCE, 0, post.get(), &status)
            : MPI_Iprobe(MPI_ANY_SOURCE, 0, post.get(), &has_arrived, &status);
      if (has_arrived == 0) return;
      int length = 0;
      MPI_Get_count(&status, MPI_CHAR, &length);
      std::string result(static_cast<std::size_t>(length), '\0');
      MPI_Recv(result.data(), length, MPI_CHAR, status.MPI_SOURCE, 0, post.get(),
               MPI_STATUS_IGNORE);
      deliver(group_of(status.MPI_SOURCE), std::move(result));
    }
  };

  std::deque<std::string> sent;
  std::vector<MPI_Request> requests;
  const std::size_t own = group_of(comm.rank());
  for (std::size_t round = 0; task_of(own, round) < count; ++round) {
    std::string result = work(group, task_of(own, round));
    if (comm.is_root()) {
      deliver(0, std::move(result));
      collect(false);
    } else if (group.is_root()) {
      const std::string& held = sent.emplace_back(std::move(result));
      MPI_Isend(held.data(), static_cast<int>(held.size()), MPI_CHAR, 0, 0, post.get(),
                &requests.emplace_back());
    }
  }
  if (comm.is_root()) collect(true);
  MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
  comm.throw_if_any(failure);
}

}  // namespace tarry
