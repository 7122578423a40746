#pragma once

#include <optional>

#include "solver/settings.hpp"
#include "steppers/control/defect_check.hpp"
#include "steppers/control/empty_ground.hpp"
#include "steppers/control/rate_noise.hpp"
#include "steppers/control/undershoots.hpp"

namespace tarry {

/// All that vouches for the steps of a run, whatever the method: the norm and its floors for
/// adaptive steps, the defect for fixed ones, and the watch for empty ground. Calls are collective.
class ErrorControl {
 public:
  /// `evaluator` must outlive it. `traits` are those of the method at the start.
  ErrorControl(Evaluator& evaluator, const Settings& settings, const Traits& traits);

  /// Null for fixed steps.
  [[nodiscard]] ErrorNorm* norm() { return norm_ ? &*norm_ : nullptr; }

  /// Before a step is planned. Returns whether the method must restart, to change its engine.
  bool review_ground(Step& step);
  /// Once a step has begun, and before the method sees it.
  void prepare(Step& step, bool restarts);
  /// For a fixed step that has been proposed. @throws SolveError if it is not finite.
  void examine(Step& step);
  void accept();
  /// Returns whether the method must restart. @throws SolveError if no shorter step is possible.
  bool reject(Step& step, const Verdict& verdict);
  /// Where a run has arrived. @throws SolveError if its fixed steps are far off.
  void conclude();

  /// Writes or reads what holds for any method, and what holds only with the same settings.
  void transfer_ground(const Archive& archive, Step& step);
  void transfer(const Archive& archive);

 private:
  void apply_ground(Step& step);

  Evaluator& evaluator_;
  bool has_transform_;
  std::optional<ErrorNorm> norm_;
  RateNoise noise_;
  Undershoots undershoots_;
  std::optional<EmptyGround> ground_;
  std::optional<DefectCheck> defect_;
};

}  // namespace tarry
