#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>

#include "core/comm.hpp"

namespace tarry {

/// In turns, a group that is free takes the lowest task that is left. In blocks, it takes tasks
/// that follow each other, and at the end of its block the later half of the longest other one.
enum class Sharing { in_turns, in_blocks };

/// Nothing means that the task was broken off, and that the group takes no other.
using SharedWork = std::function<std::optional<std::string>(const Comm& group, std::size_t task)>;
using ResultReceiver = std::function<void(std::size_t task, std::string result)>;

/// Collective. Parts the ranks into groups of at least `group_size`, and no more groups than tasks,
/// which take the tasks from 0 to `count`. The groups on a node share its memory.
///
/// `work` is collective on its group, and must throw nothing that a task's failure causes. What it
/// returns on the group's first rank goes to `receive` on rank 0, in any order, and maybe as an
/// `Errand` amid that rank's own task. If `receive` throws, all tasks still end, and then all ranks
/// throw.
void share_out(const Comm& comm, std::size_t count, int group_size, const SharedWork& work,
               const ResultReceiver& receive, Sharing sharing = Sharing::in_turns);

}  // namespace tarry
