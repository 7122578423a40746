#include "analysis/task_pool.hpp"

#include <atomic>
#include <thread>

#include "core/messages.hpp"

namespace tarry {

static_assert(std::atomic_ref<std::uint64_t>::is_always_lock_free, "processes share the lock");

TaskPool::TaskPool(const Comm& comm, std::size_t count, std::size_t groups, Sharing sharing)
    : node_(comm.node()),
      count_(count),
      groups_(groups),
      blocks_(sharing == Sharing::in_blocks ? groups : 1) {
  const std::size_t words = 1 + 2 * blocks_;
  if (groups > 1 && node_.size() > 1 && node_.any(comm.is_root())) share_memory(words);
  if (comm.is_root()) {
    if (words_.empty()) {
      unshared_.resize(words);
      words_ = unshared_;
    }
    words_[0] = 0;
    for (std::size_t block = 0; block < blocks_; ++block) {
      next(block) = blocks_ == 1 ? groups : first_of(block) + 1;
      end(block) = (block + 1) * count / blocks_;
    }
  }
  std::atomic_thread_fence(std::memory_order_seq_cst);
  MPI_Barrier(node_.get());
}

void TaskPool::share_memory(std::size_t words) {
  // An MPI may be set up without shared windows, and messages then serve.
  MPI_Comm_set_errhandler(node_.get(), MPI_ERRORS_RETURN);
  auto bytes = static_cast<MPI_Aint>(node_.is_root() ? words * sizeof(std::uint64_t) : 0);
  int unit = sizeof(std::uint64_t);
  std::uint64_t* start = nullptr;
  MPI_Win window = MPI_WIN_NULL;
  const int code =
      MPI_Win_allocate_shared(bytes, unit, MPI_INFO_NULL, node_.get(), &start, &window);
  if (node_.any(code != MPI_SUCCESS)) return;
  window_ = window;
  MPI_Win_shared_query(window_, 0, &bytes, &unit, &start);
  words_ = {start, words};
}

TaskPool::~TaskPool() {
  if (window_ != MPI_WIN_NULL) MPI_Win_free(&window_);
}

std::size_t TaskPool::first_of(std::size_t group) const {
  return blocks_ == 1 ? group : group * count_ / groups_;
}

std::size_t TaskPool::take(std::size_t group) {
  const std::atomic_ref lock(words_[0]);
  while (lock.exchange(1, std::memory_order_acquire) != 0) std::this_thread::yield();
  const auto left = [&](std::size_t block) { return end(block) - next(block); };
  const std::size_t own = group % blocks_;
  if (left(own) == 0) {
    std::size_t longest = own;
    for (std::size_t block = 0; block < blocks_; ++block)
      longest = left(block) > left(longest) ? block : longest;
    const std::uint64_t middle = next(longest) + left(longest) / 2;
    end(own) = end(longest);
    next(own) = end(longest) = middle;
  }
  const std::size_t task = left(own) > 0 ? next(own)++ : count_;
  lock.store(0, std::memory_order_release);
  return task;
}

}  // namespace tarry
