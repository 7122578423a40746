#include "steppers/implicit/stage_solver.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "algebra/combine.hpp"
#include "algebra/newton.hpp"
#include "algebra/own_dm.hpp"
#include "steppers/implicit/jacobian_kinds.hpp"

namespace tarry {

StageSolver::StageSolver(const System& system, const char* prefix)
    : system_(system), dm_(own_dm(system.geometry(), prefix)), matrix_(system.geometry(), prefix) {
  check(SNESCreate(system_.comm.get(), snes_.out()));
  check(SNESSetOptionsPrefix(snes_.get(), prefix));
  if (dm_) check(SNESSetDM(snes_.get(), dm_.get()));
  // Fixed steps have no tolerance, so Newton goes to near rounding, in any units.
  constexpr double no_absolute = 1e-300;
  constexpr double reduction = 1e-10;
  constexpr double least_change = 1e-11;
  check(SNESSetTolerances(snes_.get(), no_absolute, reduction, least_change, PETSC_DEFAULT,
                          PETSC_DEFAULT));
  check_options([&] { return SNESSetFromOptions(snes_.get()); });
}

void StageSolver::evaluate(std::span<const double> u, std::span<double> f) {
  if (step_->has_renewal()) {
    std::ranges::copy(u, renewed_.begin());
    step_->constrain(equation_.time, renewed_);
    u = renewed_;
  }
  step_->rate(equation_.time, u, f, equation_.held);
}

Mat StageSolver::update_matrix(std::span<const double> u) {
  const auto& [time, shift, known, held] = equation_;
  const bool is_fixed = jacobian_is_linear_part(system_);
  Mat jacobian = is_fixed ? system_.linear.entries() : step_->jacobian(time, u, held);
  if (!is_fixed || matrix_shift_ != shift) {
    matrix_.set(shift, jacobian);
    choice_.follow(jacobian, shift);
  }
  matrix_shift_ = shift;
  if (products_) products_->set(shift, time, u, held);
  return jacobian;
}

PetscErrorCode StageSolver::residual(SNES /*snes*/, Vec x, Vec f, void* context) {
  auto& self = *static_cast<StageSolver*>(context);
  return self.guard_.run([&] {
    const Entries<const double> u(x);
    const Entries<double> out(f);
    self.evaluate(u.values(), out.values());
    combine(std::array{Scaled{self.equation_.shift, u.values().data()},
                       Scaled{-1, self.equation_.known.data()}, Scaled{-1, out.values().data()}},
            out.values().data(), out.values().size());
    self.step_->clear_dirichlet(out.values());
  });
}

PetscErrorCode StageSolver::jacobian(SNES /*snes*/, Vec x, Mat outer, Mat inner, void* context) {
  auto& self = *static_cast<StageSolver*>(context);
  return self.guard_.run([&] {
    self.update_matrix(Entries<const double>(x).values());
    refresh_operator(outer, inner);
  });
}

void StageSolver::set_up(std::span<const double> u) {
  residual_ = Array(u.size());
  if (step_->has_renewal()) renewed_ = Array(u.size());
  vectors_.emplace(std::array{vector_of(dm_.get(), system_.comm, u.size()),
                              vector_of(dm_.get(), system_.comm, u.size())});
  const bool lacks_terms = jacobian_lacks_terms(system_);
  Mat first = update_matrix(u);
  prepare_newton(snes_.get(), choice_, matrix_.get(), first, equation_.shift, lacks_terms);
  Mat outer = lacks_terms ? products_.emplace(matrix_.get(), *step_, guard_).get() : matrix_.get();
  check(SNESSetFunction(snes_.get(), (*vectors_)[1].on(residual_.data()), residual, this));
  check(SNESSetJacobian(snes_.get(), outer, matrix_.get(), jacobian, this));
}

bool StageSolver::solve(Step& step, const Equation& equation, std::span<double> u) {
  step_ = &step;
  equation_ = equation;
  const bool is_first = !vectors_;
  if (is_first) set_up(u);
  const auto iterate = [&] {
    return guard_.finish(SNESSolve(snes_.get(), nullptr, (*vectors_)[0].on(u.data())));
  };
  // A preconditioner that cannot serve shows only when it is first set up.
  is_first ? check_options(iterate) : check(iterate());
  SNESConvergedReason reason{};
  PetscInt iterations = 0;
  check(SNESGetConvergedReason(snes_.get(), &reason));
  check(SNESGetIterationNumber(snes_.get(), &iterations));
  iterations_ += iterations;
  return reason > 0 && !has_failed_check();
}

bool StageSolver::has_failed_check() const { return tarry::has_failed_check(snes_.get()); }

std::string StageSolver::failure() const { return newton_failure(snes_.get()); }

std::string StageSolver::describe() const {
  if (!vectors_) return "";
  KSP ksp = nullptr;
  check(SNESGetKSP(snes_.get(), &ksp));
  return fmt::format("\n{} Newton iterations; linear solver: {}", iterations_,
                     describe_linear_solver(ksp));
}

}  // namespace tarry
