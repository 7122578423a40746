#pragma once

#include <cstdint>
#include <optional>

#include "core/infinity.hpp"
#include "core/options.hpp"
#include "steppers/step.hpp"
#include "steppers/step_control.hpp"

namespace tarry {

/// The limits that the options of PETSc's TSAdapt set on adaptive steps. No option makes a step
/// pass that fails its tolerance.
class Adapt {
 public:
  Adapt() = default;
  /// A method that `has_controller` of its own reads the monitor, the safety and the clip itself.
  /// It does not get the limits, since PETSc's would let a poor step pass. @throws InputError
  Adapt(Options& options, bool has_controller);

  [[nodiscard]] bool is_monitored() const { return is_monitored_; }
  [[nodiscard]] double safety() const { return safety_; }
  /// The factor from a step of size `h` to the next.
  [[nodiscard]] double growth(const Verdict& verdict, double h) const;
  /// For a step from `t` that has failed, as the last of so many in a row.
  /// @throws SolveError if it may not be tried again.
  void allow_retry(double t, double h, std::int64_t failures) const;

 private:
  bool is_monitored_ = false;
  double safety_ = usual_safety;
  double least_growth_ = 0;
  double most_growth_ = infinity;
  double least_step_ = 0;
  std::optional<std::int64_t> most_failures_;
};

}  // namespace tarry
