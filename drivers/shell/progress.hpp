#pragma once

#include <chrono>
#include <optional>

namespace tarry::cli {

/// A bar on standard error with the time left. It shows only on a terminal, and erases itself.
class Progress {
 public:
  /// `label` names what advances.
  explicit Progress(const char* label) : label_(label) {}
  ~Progress() { erase(); }
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;

  /// The time left goes by the clock since the first call, or since it has begun again.
  void show(double start, double now, double end);
  void erase();

 private:
  using Clock = std::chrono::steady_clock;

  const char* label_;
  std::optional<Clock::time_point> began_;
  bool is_shown_ = false;
  double next_drawing_ = 0;  ///< in seconds since it began
};

}  // namespace tarry::cli
