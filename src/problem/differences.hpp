#pragma once

#include <span>
#include <vector>

#include "core/array.hpp"
#include "system/system.hpp"

namespace tarry {

/// The derivative of a function of a state along a direction, by differences. A direction holds
/// the rates of t, u and the delayed values, and an empty array among them stays as it is.
/// Calls are collective.
///
/// Along t the difference is one-sided, since the function may have jumped just before. Otherwise
/// it is central, and its step shrinks for as long as that brings two quotients closer together.
class Differences {
 public:
  /// `system` must outlive it. `function` reads only the owned values of a state, and never throws.
  Differences(const System& system, System::Function function);

  /// `time_scale` is a time over which the function changes little. It matters only along t.
  double step_for(const StateData& state, const StateData& direction, double time_scale);
  /// Writes the derivative, from differences of that `step`.
  void apply(const StateData& state, const StateData& direction, double step,
             std::span<double> out);

 private:
  void evaluate(const StateData& state, const StateData& direction, double distance,
                std::span<double> out);
  double disagreement(const StateData& state, const StateData& direction, double step);

  const System& system_;
  System::Function function_;
  StateData moved_;
  std::vector<Array> moved_values_;  ///< for each delay, then for the present
  Array base_;                       ///< the value at the first node of the last difference
  Array value_;
};

}  // namespace tarry
