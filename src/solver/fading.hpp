#pragma once

#include <vector>

#include "delays/evaluator.hpp"

namespace tarry {

/// Tells when the breaks that neutral delays pass on have shrunk below the tolerance. Each return
/// multiplies a jump by the derivative of F by the delayed slope, which it measures at restarts.
class Fading {
 public:
  explicit Fading(Evaluator& evaluator);

  /// Call it after each step. `is_new_break` says that an event or a switch has made one at `t`.
  bool has_faded(double t, bool is_new_break);
  /// Collective. Call it at a restart, which is at the newest node.
  void measure();

  void transfer(const Archive& archive);

 private:
  /// Collective. The sum over the neutral delays of the largest row sum of that derivative.
  double gain();

  Evaluator& evaluator_;
  std::vector<double> jumps_;  ///< that the system knows of, ascending
  double shortest_;            ///< of the neutral delays
  double longest_ = 0;
  double wait_ = 0;  ///< for which other delays bring a new break back at its full size
  double seen_;      ///< the time of the last step
  double measured_;  ///< that up to which `log_size_` counts
  double log_size_ = 0;
};

}  // namespace tarry
