#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "system/event_timing.hpp"
#include "system/lag.hpp"
#include "system/state_data.hpp"

namespace tarry {

/// The events of a system, in the order in which those of one time act. Functions are collective.
struct Events {
  using Function = std::function<void(const StateData&, std::span<double>)>;
  struct Rule : EventTiming {
    Function set{};  ///< changes a copy of the present state; it may be empty
  };
  std::vector<Rule> rules;
  /// By rule, a number that is positive where its condition holds, and the same on every rank. Its
  /// comparisons are guards of the system's `Watch`. Empty if no rule has a condition.
  Function conditions;
  /// The delayed values that the actions read, if those are not the system's own.
  std::optional<std::vector<Lag>> lags;
};

}  // namespace tarry
