#pragma once

#include <string_view>

#include <tarry/error.hpp>

#include "delays/evaluator.hpp"
#include "system/watch.hpp"

namespace tarry {

SolveError sliding_error(std::string_view term, double t);
SolveError pile_up_error(std::string_view event, double t);

/// Error control alone follows the switches of a field. Where a point slides along one, the steps
/// stay as short as the tolerance, and the run would never end. This notices. Calls are collective.
class SlidingAlarm {
 public:
  explicit SlidingAlarm(Evaluator& evaluator) : evaluator_(evaluator) {}

  /// Before each attempt from `t`, in a run to `end`. It checks now and then, if the run crawls.
  void count_attempt(double t, double end);
  /// With no step under way. @throws SolveError if a point is about to slide, or would within
  /// `step`.
  void check(double t, double end, double step = 0);

 private:
  Evaluator& evaluator_;
  int attempts_ = 0;
  double since_ = 0;
};

}  // namespace tarry
