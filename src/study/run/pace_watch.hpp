#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace tarry::study {

/// Notices a run whose steps have become so short that it will hardly end.
class PaceWatch {
 public:
  explicit PaceWatch(double end) : end_(end) {}
  /// A warning, at most once.
  std::optional<std::string> see(double t, std::int64_t steps);

 private:
  double end_;
  double last_time_ = 0;
  bool has_warned_ = false;
};

}  // namespace tarry::study
