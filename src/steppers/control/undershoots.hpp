#pragma once

#include <cstddef>
#include <vector>

namespace tarry {

class Archive;
class Evaluator;
class Step;

/// Keeps a method's own error from taking an unknown out of the domain of a root or a power.
///
/// An unknown that is all but zero may come out slightly negative, however short the step. Once
/// that has made steps fail, the equation reads a value within the tolerance below zero as zero,
/// for each unknown that has gone no lower. Calls are collective.
class Undershoots {
 public:
  /// `evaluator` must outlive it.
  explicit Undershoots(Evaluator& evaluator) : evaluator_(evaluator) {}

  /// Before an adaptive attempt.
  void review(Step& step);
  void accept() { faults_ = 0; }
  /// Returns whether it has begun to clip, which outdates the method's values of g.
  bool reject(Step& step, bool is_shortest);
  void transfer(const Archive& archive, std::size_t unknowns);

 private:
  Evaluator& evaluator_;
  int faults_ = 0;                  ///< since the last accepted step
  std::vector<double> is_clipped_;  ///< by unknown, 1 or 0; empty until there is cause
};

}  // namespace tarry
