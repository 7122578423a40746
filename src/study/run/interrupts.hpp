#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <string>

#include "core/comm.hpp"

namespace tarry::study {

/// The caller's wish and the clock that make a run write a checkpoint, and perhaps stop.
class Interrupts {
 public:
  /// As `StoppableSettings::reason_to_stop`.
  explicit Interrupts(std::function<std::string()> reason) : reason_(std::move(reason)) {}

  void pause_after(double seconds);

  /// Whether this rank has seen a reason to pause.
  [[nodiscard]] bool is_due() const;
  /// Collective. What asks for a stop, such as "SIGTERM", if anything does on any rank.
  [[nodiscard]] std::optional<std::string> reason_to_stop(const Comm& comm) const;

 private:
  using Clock = std::chrono::steady_clock;
  using Seconds = std::chrono::duration<double>;
  using Time = std::chrono::time_point<Clock, Seconds>;

  std::function<std::string()> reason_;
  Time pause_at_ = Time::max();
};

}  // namespace tarry::study
