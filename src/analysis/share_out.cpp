#include "analysis/share_out.hpp"

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <exception>
#include <list>
#include <thread>
#include <utility>

#include "analysis/task_pool.hpp"
#include "core/errand.hpp"
#include "core/memory.hpp"
#include "core/messages.hpp"

namespace tarry {
namespace {

/// What the first rank of a group sends to rank 0.
enum SweepTag : std::uint8_t {
  result_tag,    ///< the number of a task, a blank and its result
  request_tag,   ///< the number of the group, which gets a task in reply
  farewell_tag,  ///< the group's last message
};

/// Between two looks for messages, once rank 0 has nothing else to do.
constexpr std::chrono::microseconds pause_at_the_desk{100};

/// Messages on their way. Nobody waits for one while there is work, since a long one moves only
/// when both its ranks are within MPI.
class Letters {
 public:
  struct Letter {
    std::string text;
    MPI_Request request = MPI_REQUEST_NULL;
  };

  Letter& add(std::string text) { return letters_.emplace_back(Letter{std::move(text)}); }
  [[nodiscard]] bool empty() const { return letters_.empty(); }

  /// Drops those that have arrived, and shows them to `visit`.
  void clear_arrived(const std::function<void(const std::string&)>& visit = {}) {
    letters_.remove_if([&](Letter& letter) {
      int has_arrived = 0;
      MPI_Test(&letter.request, &has_arrived, MPI_STATUS_IGNORE);
      if (has_arrived != 0 && visit) visit(letter.text);
      return has_arrived != 0;
    });
  }

  void wait() {
    for (Letter& letter : letters_) MPI_Wait(&letter.request, MPI_STATUS_IGNORE);
    letters_.clear();
  }

 private:
  std::list<Letter> letters_;
};

/// Rank 0's work for the other groups: it takes their results, and deals tasks to those that cannot
/// reach the pool.
class Desk {
 public:
  Desk(const Comm& post, TaskPool& pool, std::size_t groups, const ResultReceiver& receive)
      : post_(post), pool_(pool), at_work_(groups - 1), receive_(receive) {}

  void deliver(std::size_t task, std::string result) {
    try {
      receive_(task, std::move(result));
    } catch (...) {
      if (!failure_) failure_ = std::current_exception();
    }
  }

  /// Attends to what has come, and waits for nothing.
  void serve() {
    // A look that finds nothing may itself have fetched a message.
    for (int misses = 0; misses < 2;) misses = takes_message() ? 0 : misses + 1;
    results_.clear_arrived([&](const std::string& text) {
      deliver(std::stoull(text), text.substr(text.find(' ') + 1));
    });
  }

  /// Serves until all groups have ended. Returns what `receive` threw first.
  std::exception_ptr close() {
    for (serve(); at_work_ > 0 || !results_.empty(); serve())
      std::this_thread::sleep_for(pause_at_the_desk);
    return failure_;
  }

 private:
  bool takes_message() {
    MPI_Status status;
    int has_arrived = 0;
    MPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, post_.get(), &has_arrived, &status);
    if (has_arrived == 0) return false;
    if (status.MPI_TAG == result_tag) {
      int length = 0;
      MPI_Get_count(&status, MPI_CHAR, &length);
      Letters::Letter& letter = results_.add(std::string(static_cast<std::size_t>(length), '\0'));
      MPI_Irecv(letter.text.data(), length, MPI_CHAR, status.MPI_SOURCE, result_tag, post_.get(),
                &letter.request);
      return true;
    }
    std::uint64_t group = 0;
    MPI_Recv(&group, 1, MPI_UINT64_T, status.MPI_SOURCE, status.MPI_TAG, post_.get(),
             MPI_STATUS_IGNORE);
    if (status.MPI_TAG == farewell_tag) {
      --at_work_;
    } else {
      const std::uint64_t task = pool_.take(group);
      MPI_Send(&task, 1, MPI_UINT64_T, status.MPI_SOURCE, request_tag, post_.get());
    }
    return true;
  }

  const Comm& post_;
  TaskPool& pool_;
  std::size_t at_work_;  ///< the other groups that have not ended
  const ResultReceiver& receive_;
  Letters results_;
  std::exception_ptr failure_;
};

std::uint64_t next_task(const Comm& post, TaskPool& pool, std::uint64_t group) {
  if (pool.is_in_reach()) return pool.take(group);
  std::uint64_t task = 0;
  MPI_Send(&group, 1, MPI_UINT64_T, 0, request_tag, post.get());
  MPI_Recv(&task, 1, MPI_UINT64_T, 0, request_tag, post.get(), MPI_STATUS_IGNORE);
  return task;
}

}  // namespace

void share_out(const Comm& comm, std::size_t count, int group_size, const SharedWork& work,
               const ResultReceiver& receive, Sharing sharing) {
  if (count == 0) return;
  const MemorySharing memory(comm);
  const Comm post = Comm::duplicate(comm.get());
  const auto ranks = static_cast<std::size_t>(comm.size());
  const std::size_t groups = std::clamp<std::size_t>(ranks / group_size, 1, count);
  const std::uint64_t own = static_cast<std::size_t>(comm.rank()) * groups / ranks;
  const Comm group = comm.split(static_cast<int>(own));
  TaskPool pool(comm, count, groups, sharing);
  Desk desk(post, pool, groups, receive);
  Letters sent;

  for (std::uint64_t task = pool.first_of(own); task < count;) {
    std::optional<Errand> errand;
    if (comm.is_root() && groups > 1) errand.emplace([&] { desk.serve(); });
    if (!sent.empty()) errand.emplace([&] { sent.clear_arrived(); });
    std::optional<std::string> result = work(group, task);
    errand.reset();
    if (comm.is_root()) {
      if (result) desk.deliver(task, std::move(*result));
      desk.serve();
    } else if (group.is_root() && result) {
      Letters::Letter& letter = sent.add(std::to_string(task) + ' ' + *result);
      MPI_Isend(letter.text.data(), static_cast<int>(letter.text.size()), MPI_CHAR, 0, result_tag,
                post.get(), &letter.request);
      sent.clear_arrived();
    }
    if (group.is_root()) task = result && groups < count ? next_task(post, pool, own) : count;
    MPI_Bcast(&task, 1, MPI_UINT64_T, 0, group.get());
  }
  if (own > 0 && group.is_root()) MPI_Send(&own, 1, MPI_UINT64_T, 0, farewell_tag, post.get());
  sent.wait();
  comm.throw_if_any(comm.is_root() ? desk.close() : nullptr);
}

}  // namespace tarry
