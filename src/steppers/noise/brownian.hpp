#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "history/instant.hpp"

namespace tarry {

/// All that decides the Brownian motions of a run. Its steps end at start + k * step, and at stops.
struct NoisePath {
  static constexpr std::int64_t largest_seed = std::int64_t{1} << 53;
  static constexpr int most_halvings = 20;

  double step = 0;
  std::int64_t seed = 0;
  int halvings = 0;  ///< the motions are those of a run whose step is 2^halvings times as long
  double start = 0;
  Resolution resolution{};

  /// The steps from the start to `t`, which are a whole number if they are within rounding of one.
  [[nodiscard]] double steps_to(double t) const;
  /// Where a step from `t` ends.
  [[nodiscard]] double end_of_step(double t, double stop) const;
};

/// Philox4x32-10. @throws InputError if tarry was built without Random123.
std::array<std::uint32_t, 4> philox(const std::array<std::uint32_t, 4>& counter, std::uint64_t key);

/// The increments over one step of any number of independent Brownian motions.
///
/// Each motion is a function of time that has no state. A whole step takes one normal number.
/// Lévy's construction fills in the inside of a step with a number for each of its halves, quarters
/// and so on. So a stop within a step changes neither its sum nor any later one.
class BrownianStep {
 public:
  /// The times lie within one step of `path`.
  void set(const NoisePath& path, double from, double to);
  /// A motion is named by a component below 2^24 and a number below 2^41. Two numbers that differ
  /// only in the last bit, and follow each other, cost as much as one.
  void increments(std::size_t component, std::span<const std::int64_t> numbers,
                  std::span<double> out) const;

 private:
  struct Term {
    std::uint64_t draw;  ///< the step, and the part of it
    double weight;
  };

  std::uint64_t key_ = 0;
  std::vector<Term> terms_;
};

}  // namespace tarry
