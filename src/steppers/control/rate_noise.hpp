#pragma once

#include <cstdint>

namespace tarry {

class Archive;
class Step;

/// Measures the rounding of each unknown's rate, and gives it to the norm as a floor.
///
/// No unknown can be more accurate than the terms of its rate. One that falls to zero in a rate
/// that cancels, as in 1 - exp(u) or a - b - u, would otherwise hold the steps down for ever.
class RateNoise {
 public:
  /// Collective. Before an attempt, measures if there is cause to.
  void review(Step& step);
  void accept() { failures_ <<= 1U; }
  void reject() { failures_ = failures_ << 1U | 1U; }
  void transfer(const Archive& archive);

 private:
  static constexpr int shortest_wait = 8;

  std::uint32_t failures_ = 0;  ///< a bit for each of the last attempts
  int age_ = 0;                 ///< of the last measurement, in attempts
  int wait_ = shortest_wait;    ///< before failures may ask for another
};

}  // namespace tarry
