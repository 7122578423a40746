#pragma once

#include <chrono>
#include <functional>

namespace tarry {

/// While it lives, this rank breaks off for a small job now and then, before a reduction of any
/// `Comm`. Every step and every iteration has one. So a rank that computes can answer others,
/// without a thread, and with an MPI that moves messages only within its calls.
class Errand {
 public:
  /// `job` must neither throw nor wait for a rank that computes.
  explicit Errand(std::function<void()> job);
  Errand(const Errand&) = delete;
  Errand& operator=(const Errand&) = delete;
  ~Errand();

  /// Runs the job of the newest errand, if there is one and it has rested.
  static void run_if_due();

 private:
  std::function<void()> job_;
  std::chrono::steady_clock::time_point due_;
  Errand* outer_;
};

}  // namespace tarry
