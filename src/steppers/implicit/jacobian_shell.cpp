#include "steppers/implicit/jacobian_shell.hpp"

#include <algorithm>
#include <array>

#include "algebra/combine.hpp"

namespace tarry {

JacobianShell::JacobianShell(Mat assembled, Step& step, CallbackGuard& guard, double factor)
    : assembled_(assembled), step_(step), guard_(guard), factor_(factor) {
  const auto rows = static_cast<PetscInt>(u_.size());
  check(MatCreateShell(step.comm().get(), rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, this,
                       shell_.out()));
  check(MatShellSetOperation(shell_.get(), MATOP_MULT,
                             AnyFunction{reinterpret_cast<void (*)()>(multiply)}));
  set(1 / step.h(), step.t(), step.u());
}

void JacobianShell::set(double shift, double t, std::span<const double> u,
                        const Step::Delayed* held) {
  shift_ = shift;
  t_ = t;
  std::ranges::copy(u, u_.begin());
  held_ = held;
}

PetscErrorCode JacobianShell::multiply(Mat shell, Vec direction, Vec product) {
  JacobianShell* self = nullptr;
  if (const auto code = MatShellGetContext(shell, static_cast<void*>(&self))) return code;
  return self->guard_.run([&] {
    const bool is_finite =
        self->apply(Entries<const double>(direction).values(), Entries<double>(product).values());
    if (!is_finite) check(MatMult(self->assembled_, direction, product));
  });
}

bool JacobianShell::apply(std::span<const double> direction, std::span<double> product) {
  std::ranges::copy(direction, free_part_.begin());
  step_.clear_dirichlet(free_part_);
  step_.without_faults([&] { step_.jacobian_times(t_, u_, held_, free_part_, product); });
  combine(std::array{Scaled{shift_, direction.data()}, Scaled{factor_, product.data()}},
          product.data(), product.size());
  return !step_.comm().any(first_not_finite(product) < product.size());
}

}  // namespace tarry
