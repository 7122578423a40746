#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include <tarry/events.hpp>

#include "history/instant.hpp"

namespace tarry {

/// All of an event but its condition and its action, which a file and a program give differently.
struct EventTiming {
  std::string name;
  std::vector<double> at{};          ///< ascending
  std::optional<Repeats> repeats{};  ///< with its `from`
  bool has_condition = false;
  double after = 0;
  bool stops = false;

  /// Its time number `index`, counted from 0. Infinite if there are fewer.
  [[nodiscard]] double time(std::int64_t index, Resolution resolution) const;
  /// The number of the first time after `t`.
  [[nodiscard]] std::int64_t first_after(double t, Resolution resolution) const;
};

}  // namespace tarry
