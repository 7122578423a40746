#include "steppers/petsc/ts_equation.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "algebra/combine.hpp"
#include "algebra/newton.hpp"
#include "steppers/implicit/jacobian_kinds.hpp"

namespace tarry {

TsEquation::TsEquation(const System& system, Implicit implicit, const char* prefix)
    : system_(system),
      implicit_(implicit == Implicit::linear && !system.linear.matrix ? Implicit::everything
                                                                      : implicit),
      matrix_(system.geometry(), prefix),
      choice_(system.geometry()) {}

void TsEquation::attach(TS ts, std::string_view type) {
  ts_ = ts;
  keeps_rate_ = type == TSRK;
  if (implicit_ != Implicit::everything) {
    check(TSSetRHSFunction(ts, nullptr, explicit_part, this));
  } else if (type == TSARKIMEX) {
    // With no explicit part, newer PETSc restarts by solving for a slope at a stale stage time.
    const auto zero = [](TS, double, Vec, Vec f, void*) { return VecZeroEntries(f); };
    check(TSSetRHSFunction(ts, nullptr, zero, nullptr));
  }
  if (solves()) check(TSSetIFunction(ts, nullptr, implicit_part, this));
  // Rosenbrock-W keeps its order with any one matrix, and its stability with the stiff terms.
  needs_products_ = (type != TSROSW || system_.rhs.jacobian_is_twin) && !has_fixed_jacobian() &&
                    jacobian_lacks_terms(system_);
  check(TSSetApplicationContext(ts, this));
  if (type == TSBDF) check(TSSetPostStage(ts, after_stage));
}

void TsEquation::set_up(Step& step) {
  step_ = &step;
  for (Array* array : {&work_, &source_, &kept_stage_}) *array = Array(step.u().size());
  if (!solves()) return;
  Mat jacobian = jacobian_at(step.t(), step.u());
  Mat matrix = matrix_.set(1 / step.h(), jacobian);
  Mat outer = needs_products_ ? products_.emplace(matrix, step, guard_).get() : matrix;
  check(TSSetIJacobian(ts_, outer, matrix, implicit_jacobian, this));
  prepare_newton(snes(), choice_, matrix, jacobian, 1 / step.h(), needs_products_);
}

SNES TsEquation::snes() const {
  SNES inner = nullptr;
  check(TSGetSNES(ts_, &inner));
  return inner;
}

PetscErrorCode TsEquation::take_step() { return guard_.finish(TSStep(ts_)); }

void TsEquation::replay_step() {
  is_replaying_ = true;
  check(take_step());
  is_replaying_ = false;
}

/// PETSc's vector does not follow the Dirichlet data, so each stage gets a copy that does.
std::span<const double> TsEquation::constrained(double t, Vec u) {
  std::ranges::copy(Entries<const double>(u).values(), work_.begin());
  step_->constrain(t, work_);
  return work_;
}

bool TsEquation::has_fixed_jacobian() const {
  return implicit_ == Implicit::linear || jacobian_is_linear_part(system_);
}

Mat TsEquation::jacobian_at(double t, std::span<const double> u) {
  return has_fixed_jacobian() ? system_.linear.entries() : step_->jacobian(t, u);
}

PetscErrorCode TsEquation::explicit_part(TS /*ts*/, double t, Vec u, Vec f, void* context) {
  auto& self = *static_cast<TsEquation*>(context);
  return self.guard_.run([&] {
    const auto state = self.constrained(t, u);
    const Entries<double> out(f);
    if (self.keeps_rate_) {
      if (!self.is_replaying_) self.step_->rate(t, state, self.kept_stage_);
      std::ranges::copy(self.kept_stage_, out.values().begin());
      return;
    }
    if (self.implicit_ != Implicit::linear) return self.step_->rate(t, state, out.values());
    self.step_->nonlinear_term(t, state, out.values());
    self.step_->source(t, state, self.source_);
    subtract(out.values().data(), self.source_.data(), out.values());
  });
}

PetscErrorCode TsEquation::implicit_part(TS /*ts*/, double t, Vec u, Vec velocity, Vec f,
                                         void* context) {
  auto& self = *static_cast<TsEquation*>(context);
  return self.guard_.run([&] {
    if (self.is_replaying_) return check(VecZeroEntries(f));
    // Four of PETSc's Rosenbrock schemes have a stage two steps back, where the past may be gone,
    // or lie beyond a jump. They are of order 1 in an explicit t at any times of their stages.
    t = std::max(t, self.step_->t());
    if (self.implicit_ == Implicit::linear) {
      // Boundary data is as stiff as A, and must be taken at the same times.
      const auto state = self.constrained(t, u);
      const Entries<double> out(f);
      self.step_->source(t, state, out.values());
      self.step_->add_linear(state, out.values());
    } else {
      self.step_->rate(t, self.constrained(t, u), Entries<double>(f).values());
    }
    check(VecAYPX(f, -1, velocity));
  });
}

PetscErrorCode TsEquation::implicit_jacobian(TS /*ts*/, double t, Vec u, Vec /*velocity*/,
                                             double shift, Mat outer, Mat inner, void* context) {
  auto& self = *static_cast<TsEquation*>(context);
  return self.guard_.run([&] {
    refresh_operator(outer, inner);
    if (self.is_replaying_) return;
    if (self.products_) self.products_->set(shift, t, self.constrained(t, u));
    if (std::exchange(self.shift_, shift) == shift && self.has_fixed_jacobian()) return;
    Mat jacobian = self.jacobian_at(t, self.constrained(t, u));
    self.matrix_.set(shift, jacobian);
    self.choice_.follow(jacobian, shift);
  });
}

/// BDF starts with half a step, whose result it remembers and the history does not.
PetscErrorCode TsEquation::after_stage(TS ts, double time, PetscInt /*stage*/, Vec* result) {
  TsEquation* self = nullptr;
  if (const auto code = TSGetApplicationContext(ts, static_cast<void*>(&self))) return code;
  return self->guard_.run([&] {
    double t = 0;
    double h = 0;
    check(TSGetTime(ts, &t));
    check(TSGetTimeStep(ts, &h));
    if (time > t + 0.75 * h) return;
    if (self->is_replaying_) {
      std::ranges::copy(self->kept_stage_, Entries<double>(*result).values().begin());
    } else {
      std::ranges::copy(Entries<const double>(*result).values(), self->kept_stage_.begin());
    }
  });
}

}  // namespace tarry
