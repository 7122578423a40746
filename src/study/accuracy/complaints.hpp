#pragma once

// The words for an accuracy that is not met.

#include <span>
#include <string>

#include "study/accuracy/trial.hpp"

namespace tarry::study {

/// How a ladder has ended. A checkpoint stores these numbers.
enum class Ending : std::uint8_t {
  open = 0,
  met = 1,
  fails = 2,
  chaotic = 3,
  steps_to_blame = 4,
  out_of_reach = 5,
  refused = 6
};

/// Why the `last` trial falls short, and what to do. `key` is the one that gives the cells.
std::string complaint_at(Ending ending, const Trial& last, bool has_given_steps,
                         std::string_view key);

// For both, an error is `factor` times its distance.
/// "p by 0.3 (by 0.0002 near the end), m by 0.001"
std::string errors_of(std::span<const ObservedDistance> observed, double factor, double accuracy);
/// Of those that miss the accuracy, though the unknowns meet it. Empty if none does.
std::string doubts_of(std::span<const ObservedDistance> observed, double factor, double accuracy);

}  // namespace tarry::study
