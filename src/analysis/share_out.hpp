#pragma once

#include <cstddef>
#include <functional>
#include <string>

#include "core/comm.hpp"

namespace tarry {

/// In turns the work is spread best. In blocks each group takes tasks that follow each other.
enum class Sharing { in_turns, in_blocks };

/// Collective. Parts the ranks into groups of at least `group_size`, and no more groups than tasks,
/// which take the tasks from 0 to `count`, each in rising order. The groups on a node share its
/// memory.
///
/// `work` is collective on its group, and must throw nothing that a task's failure causes. What it
/// returns on the group's first rank goes to `receive` on rank 0, in any order, as soon as that
/// rank is between tasks. If `receive` throws, all tasks still end, and then all ranks throw.
void share_out(const Comm& comm, std::size_t count, int group_size,
               const std::function<std::string(const Comm& group, std::size_t task)>& work,
               const std::function<void(std::size_t task, std::string result)>& receive,
               Sharing sharing = Sharing::in_turns);

}  // namespace tarry
