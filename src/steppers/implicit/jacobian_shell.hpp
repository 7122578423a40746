#pragma once

#include <petscmat.h>

#include "core/petsc.hpp"
#include "steppers/step.hpp"

namespace tarry {

/// shift * I + factor * dF/du through exact products, for when the assembled matrix lacks terms.
class JacobianShell {
 public:
  /// Collective. Borrows all three. `assembled` stands in for a product that is not finite.
  JacobianShell(Mat assembled, Step& step, CallbackGuard& guard, double factor = -1);
  JacobianShell(const JacobianShell&) = delete;
  JacobianShell& operator=(const JacobianShell&) = delete;

  [[nodiscard]] Mat get() const { return shell_.get(); }
  /// Says where dF/du is taken. `held` is as for `Step::rate`, and is borrowed.
  void set(double shift, double t, std::span<const double> u, const Step::Delayed* held = nullptr);

 private:
  static PetscErrorCode multiply(Mat shell, Vec direction, Vec product);
  /// Returns whether the product is finite.
  bool apply(std::span<const double> direction, std::span<double> product);

  Mat assembled_;
  Step& step_;
  CallbackGuard& guard_;
  Owned<Mat> shell_;
  double factor_;
  double shift_ = 0;
  double t_ = 0;
  Array u_{step_.u().size()};
  Array free_part_{u_.size()};
  const Step::Delayed* held_ = nullptr;
};

}  // namespace tarry
