#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/infinity.hpp"
#include "state/state_layout.hpp"

namespace tarry {

class Archive;
class Evaluator;
class Step;

/// Notices fixed steps that are far off, or that pass over a pole.
///
/// For some of the steps it compares each unknown's change w with what the equation gives at the
/// two ends, along w, and damps the difference as an implicit step would:
///
///     defect = |<w, w - h ((1 - θ) F0 + θ F1)>| / (|w| (1 + max(z, 0))),  z = -h <w, J w> / <w, w>
///
/// θ is 1/2 for small z, and such that the defect of a linear decay is zero for any z.
class DefectCheck {
 public:
  /// Collective.
  explicit DefectCheck(Evaluator& evaluator);

  /// Collective. Looks at a proposed step. Returns false if that is not finite.
  bool see(Step& step);
  /// Collective. Says how the steps so far are far off, if they are.
  [[nodiscard]] std::optional<std::string> complaint();

  void transfer(const Archive& archive);

 private:
  /// Of one unknown, in root mean squares over its points.
  struct Account {
    double peak = 0;
    double trough = infinity;
    double path = 0;     ///< the sum of |w|
    double change = 0;   ///< |w| of the last step
    double tested = 0;   ///< of the last one that was tested
    double longest = 0;  ///< and the largest of those
    double defects = 0;  ///< their sum, as far as they add up
    double last = 0;     ///< the defect of the last step that was tested
    double damping = 1;  ///< by which that step divides an error
    double error = 0;    ///< what the damping has left of the defects
    double most_error = 0;
    double worst = 0;  ///< the largest that nothing damped
    double worst_time = 0;
    double zigzags = 0;  ///< how many tests have met one
  };

  /// Returns whether the step gives cause to test the next one too.
  bool test(Step& step);
  [[nodiscard]] std::vector<double> rounding();
  [[nodiscard]] std::size_t batches() const;

  Evaluator& evaluator_;
  const StateLayout& layout_;
  std::vector<Account> accounts_;
  std::vector<double> sums_;
  double steps_ = 0;
  int wait_ = 1;   ///< between two tests
  int age_ = 0;    ///< of the last one
  double credit_;  ///< how many tests it may still make
};

}  // namespace tarry
