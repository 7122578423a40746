#pragma once

#include <functional>
#include <optional>
#include <vector>

#include <tarry/problem.hpp>

#include "problem/callback_rhs.hpp"
#include "problem/grid_operator.hpp"
#include "problem/vec_callbacks.hpp"
#include "system/system.hpp"

namespace tarry {

/// A problem as a program has set it up so far. `System::of` completes a copy.
struct Problem::Draft {
  System system;
  bool is_sealed = false;  ///< the system is complete as it is, and its parts depend on each other
  Callbacks callbacks{};
  VecCallbacks vec_callbacks{};  ///< each takes the place of its counterpart
  std::optional<GridOperator> described{};
  /// Supplies a history that is constant or from a checkpoint, once the start and delays are known.
  std::function<void(System&)> adopt_history{};
  std::optional<std::vector<std::size_t>> algebraic{};
  std::vector<EventRule> events{};
};

}  // namespace tarry
