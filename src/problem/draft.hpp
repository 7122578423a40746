#pragma once

#include <functional>

#include <tarry/problem.hpp>

#include "problem/callback_rhs.hpp"
#include "system/system.hpp"

namespace tarry {

/// A problem as a program has set it up so far. `System::of` completes a copy.
struct Problem::Draft {
  System system;
  bool is_sealed = false;  ///< the system is complete as it is, and its parts depend on each other
  Callbacks callbacks{};
  /// Supplies the history once the start and the delays are known, if it comes from a checkpoint.
  std::function<void(System&)> adopt_history{};
};

}  // namespace tarry
