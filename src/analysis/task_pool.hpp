#pragma once

#include <mpi.h>

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "analysis/share_out.hpp"
#include "core/comm.hpp"

namespace tarry {

/// The tasks that no group has begun. They lie in rank 0's memory, which the ranks of its node
/// share if the MPI allows. Those then take a task without a message, whatever rank 0 is doing.
class TaskPool {
 public:
  /// Collective, as is its end. There must be no more groups than tasks.
  TaskPool(const Comm& comm, std::size_t count, std::size_t groups, Sharing sharing);
  TaskPool(const TaskPool&) = delete;
  TaskPool& operator=(const TaskPool&) = delete;
  ~TaskPool();

  /// A group has this task from the start.
  [[nodiscard]] std::size_t first_of(std::size_t group) const;
  /// Whether this rank can `take`. Rank 0 always can.
  [[nodiscard]] bool is_in_reach() const { return !words_.empty(); }
  /// A further task for a group, or the count of all if none is left.
  std::size_t take(std::size_t group);

 private:
  // The tasks that are left of a block.
  std::uint64_t& next(std::size_t block) { return words_[1 + 2 * block]; }
  std::uint64_t& end(std::size_t block) { return words_[2 + 2 * block]; }
  void share_memory(std::size_t words);

  Comm node_;
  std::size_t count_;
  std::size_t groups_;
  std::size_t blocks_;  ///< one for each group, or one for all
  MPI_Win window_ = MPI_WIN_NULL;
  std::vector<std::uint64_t> unshared_;
  std::span<std::uint64_t> words_;  ///< a lock, and then the blocks
};

}  // namespace tarry
