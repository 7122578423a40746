#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <tarry/state.hpp>

namespace tarry {

/// The times from + k every, for k = 0, 1, ...
struct Repeats {
  double every = 0;
  std::optional<double> from{};         ///< the start, unless it is given
  std::optional<std::int64_t> count{};  ///< how many, unless they go on without end
  std::optional<double> to{};           ///< no time is later than this
};

/// Something that happens at given times, or when a condition turns true. It takes one of `at`,
/// `repeats` and `when`.
struct EventRule {
  std::string name;
  std::vector<double> at{};
  std::optional<Repeats> repeats{};
  /// The event fires as this continuous function turns positive. Every rank calls it, so it may
  /// communicate, and the result of rank 0 counts.
  std::function<double(const State& state)> when{};
  double after = 0;  ///< with `when`: each firing acts this much later
  /// Changes this rank's entries of `u`, which is a copy of `state.u()`. It may be empty.
  std::function<void(const State& state, std::span<double> u)> set{};
  bool stop = false;  ///< the run ends there, after all events of that time
};

/// The times at which an event has acted.
struct EventRecord {
  std::string name;
  std::int64_t count = 0;
  std::optional<double> first{};
  std::optional<double> last{};
};

}  // namespace tarry
