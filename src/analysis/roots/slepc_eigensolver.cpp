// SLEPc's Krylov-Schur method. It is real, so a complex resolvent gets its real form, which has
// the conjugate of each eigenvalue too.

#include <slepceps.h>

#include <algorithm>
#include <cmath>

#include "analysis/roots/eigensolver.hpp"
#include "core/memory.hpp"

namespace tarry {
namespace {

class SlepcEigensolver final : public Eigensolver {
 public:
  SlepcEigensolver(const DelaySystem& system, Resolvent& resolvent, int eigenvalues,
                   const char* prefix)
      : system_(system), resolvent_(resolvent) {
    const Comm& comm = system.comm();
    const auto size = static_cast<PetscInt>(system.size() * resolvent.nodes() * resolvent.width());
    total_ = static_cast<PetscInt>(comm.sum(static_cast<double>(size)));
    const PetscInt wanted = std::min<PetscInt>(eigenvalues * resolvent.width(), total_);
    const PetscInt vectors = std::min(std::max(2 * wanted, wanted + 16), total_);
    require_memory(comm, sizeof(double) * static_cast<double>(total_) * (vectors + 8),
                   "the search for roots", "use fewer cells, fewer roots or more nodes");
    check(MatCreateShell(comm.get(), size, size, total_, total_, this, shell_.out()));
    check(MatShellSetOperation(shell_.get(), MATOP_MULT,
                               AnyFunction{reinterpret_cast<void (*)()>(multiply)}));
    for (Owned<Vec>* vector : {&real_, &imaginary_, &work_})
      check(MatCreateVecs(shell_.get(), vector->out(), nullptr));
    check(EPSCreate(comm.get(), eps_.out()));
    EPS eps = eps_.get();
    check(EPSSetOptionsPrefix(eps, prefix));
    check(EPSSetOperators(eps, shell_.get(), nullptr));
    check(EPSSetProblemType(eps, EPS_NHEP));
    check(EPSSetType(eps, EPSKRYLOVSCHUR));
    // A vector that is locked while it is rough would spoil those after it.
    check(EPSKrylovSchurSetLocking(eps, PETSC_FALSE));
    check(EPSSetDimensions(eps, vectors == total_ ? total_ : wanted, vectors, PETSC_DEFAULT));
    check(EPSSetTolerances(eps, default_tolerance, most_rounds));
    check(EPSSetConvergenceTestFunction(eps, judge, this, nullptr));
    check_options([&] { return EPSSetFromOptions(eps); });
    check_options([&] { return EPSSetUp(eps); });
  }

  std::optional<Found> solve(const Allowance& allowed) override {
    allowance_ = allowed;
    check(VecSet(real_.get(), 1));
    if (!apply(real_.get(), work_.get())) return std::nullopt;
    check(guard_.finish(EPSSolve(eps_.get())));
    if (has_failed_) return std::nullopt;
    PetscInt converged = 0;
    check(EPSGetConverged(eps_.get(), &converged));
    Found found{{}, converged == total_};
    for (PetscInt i = 0; i < converged; ++i) {
      double re = 0;
      double im = 0;
      check(EPSGetEigenvalue(eps_.get(), i, &re, &im));
      found.eigenvalues.push_back({{re, im}, allowed_now({re, im})});
    }
    return found;
  }

  std::optional<Image> image_of(std::size_t index) override {
    double re = 0;
    double im = 0;
    check(EPSGetEigenpair(eps_.get(), static_cast<PetscInt>(index), &re, &im, real_.get(),
                          imaginary_.get()));
    Mode mode(system_.size());
    Mode mirror(system_.size());
    double squares = 0;
    for (const bool is_real : {true, false}) {
      if (!is_real && im == 0) break;
      Vec own = is_real ? real_.get() : imaginary_.get();
      if (!apply(own, work_.get())) return std::nullopt;
      const Complex unit = is_real ? 1 : Complex(0, 1);
      for (std::size_t i = 0; i < mode.size(); ++i) {
        mode[i] += unit * resolvent_.present(i);
        mirror[i] += unit * std::conj(resolvent_.present(i));
      }
      double norm = 0;
      check(VecAXPY(work_.get(), -re, own));
      if (im != 0)
        check(VecAXPY(work_.get(), is_real ? im : -im, is_real ? imaginary_.get() : real_.get()));
      check(VecNorm(work_.get(), NORM_2, &norm));
      squares += norm * norm;
    }
    // The conjugate that the real form adds has nearly all its weight in the mirror.
    if (!(system_.normalise(mode) > 0.05 * system_.normalise(mirror))) std::ranges::fill(mode, 0.0);
    return Image{std::move(mode), std::sqrt(squares)};
  }

 private:
  bool apply(Vec in, Vec out) {
    return resolvent_.apply(Entries<const double>(in).values(), Entries<double>(out).values());
  }

  [[nodiscard]] double tolerance() const {
    double given = 0;
    check(EPSGetTolerances(eps_.get(), &given, nullptr));
    return given;
  }

  [[nodiscard]] double allowed_now(Complex value) const {
    PetscInt round = 0;
    check(EPSGetIterationNumber(eps_.get(), &round));
    return allowance_(value, static_cast<int>(round), tolerance());
  }

  static PetscErrorCode judge(EPS /*eps*/, double re, double im, double residual, double* estimate,
                              void* context) {
    auto& self = *static_cast<SlepcEigensolver*>(context);
    return self.guard_.run([&] {
      const Complex value(re, im);
      *estimate = residual == 0
                      ? 0
                      : residual / std::abs(value) * self.tolerance() / self.allowed_now(value);
    });
  }

  static PetscErrorCode multiply(Mat shell, Vec in, Vec out) {
    SlepcEigensolver* self = nullptr;
    if (const auto code = MatShellGetContext(shell, &self); code != PetscErrorCode{}) return code;
    return self->guard_.run([&] { self->has_failed_ |= !self->apply(in, out); });
  }

  const DelaySystem& system_;
  Resolvent& resolvent_;
  Allowance allowance_;
  PetscInt total_ = 0;
  bool has_failed_ = false;
  Owned<Mat> shell_;
  Owned<Vec> real_;
  Owned<Vec> imaginary_;
  Owned<Vec> work_;
  Owned<EPS> eps_;
  CallbackGuard guard_;
};

}  // namespace

std::unique_ptr<Eigensolver> make_slepc_eigensolver(const DelaySystem& system, Resolvent& resolvent,
                                                    int wanted, const char* prefix) {
  return std::make_unique<SlepcEigensolver>(system, resolvent, wanted, prefix);
}

}  // namespace tarry
