#include "analysis/roots/collocation.hpp"

#include <slepceps.h>

#include <algorithm>
#include <cmath>

#include "analysis/factors.hpp"
#include "analysis/roots/resolvent.hpp"
#include "core/infinity.hpp"
#include "core/memory.hpp"

namespace tarry {
namespace {

class Search {
 public:
  Search(const DelaySystem& system, Complex shift, const ShiftSettings& settings)
      : system_(system),
        settings_(settings),
        degree_(system.longest_delay() > 0 ? settings.degree : 0),
        disc_{shift,
              0,
              {std::min(shift.real(), 0.0), shift.imag()},
              degree_ > 0 ? (degree_ - 8) / system.longest_delay() : infinity,
              9 / system.longest_delay()},
        resolvent_(system, shift, disc_.origin, degree_, settings.prefix) {}

  /// Nothing if the shift is a root.
  std::optional<Neighbourhood> run() {
    set_up();
    EPS eps = eps_.get();
    check(VecSet(real_.get(), 1));
    if (!resolvent_.apply(real_.get(), work_.get())) return std::nullopt;
    check(guard_.finish(EPSSolve(eps)));
    if (has_failed_) return std::nullopt;
    PetscInt converged = 0;
    check(EPSGetConverged(eps, &converged));
    Neighbourhood found{disc_, {}};
    double nearest = infinity;
    for (PetscInt i = 0; i < converged; ++i) {
      double re = 0;
      double im = 0;
      check(EPSGetEigenvalue(eps, i, &re, &im));
      const Complex theta(re, im);
      const double distance = 1 / std::abs(theta);
      nearest = std::min(nearest, distance);
      // The rows that are not free give roots at infinity.
      if (distance > 1e13 * nearest) continue;
      found.disc.radius = std::max(found.disc.radius, distance * (1 - 3 * allowed(theta)));
      if (!is_wanted(theta) || (resolvent_.width() == 1 && im > 0)) continue;
      if (auto candidate = candidate_at(i)) found.candidates.push_back(std::move(*candidate));
    }
    if (converged == total_) found.disc.radius = infinity;
    std::ranges::sort(found.candidates, std::greater(),
                      [](const Candidate& candidate) { return candidate.value.real(); });
    return found;
  }

 private:
  void set_up() {
    const Comm& comm = system_.comm();
    const auto size = static_cast<PetscInt>(resolvent_.size());
    total_ = static_cast<PetscInt>(comm.sum(static_cast<double>(size)));
    const PetscInt wanted = std::min<PetscInt>(settings_.eigenvalues * resolvent_.width(), total_);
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
    check(EPSSetOptionsPrefix(eps, settings_.prefix));
    check(EPSSetOperators(eps, shell_.get(), nullptr));
    check(EPSSetProblemType(eps, EPS_NHEP));
    check(EPSSetType(eps, EPSKRYLOVSCHUR));
    // A vector that is locked while it is rough would spoil those after it.
    check(EPSKrylovSchurSetLocking(eps, PETSC_FALSE));
    check(EPSSetDimensions(eps, vectors == total_ ? total_ : wanted, vectors, PETSC_DEFAULT));
    check(EPSSetTolerances(eps, 1e-10, 40));
    check(EPSSetConvergenceTestFunction(eps, judge, this, nullptr));
    check_options([&] { return EPSSetFromOptions(eps); });
    check_options([&] { return EPSSetUp(eps); });
  }

  [[nodiscard]] bool is_wanted(Complex theta) const {
    if (theta == 0.0) return false;
    const Complex lambda = disc_.shift + 1.0 / theta;
    const bool is_right = lambda.real() + 0.01 / std::abs(theta) >= settings_.cutoff ||
                          (settings_.wants_oscillations && is_lightly_damped(lambda));
    return disc_.trusts(lambda, 1.3) && (is_right || std::abs(lambda) < 1e-3 * system_.rate());
  }

  /// The relative residual at which an eigenvalue passes. One that only marks the edge of the disc
  /// may be rough. So may any in a cluster that many restarts have not resolved.
  [[nodiscard]] double allowed(Complex theta) const {
    PetscInt restarts = 0;
    double scale = 0;
    check(EPSGetIterationNumber(eps_.get(), &restarts));
    check(EPSGetTolerances(eps_.get(), &scale, nullptr));
    const auto loosened = [&](double first, double patience) {
      return std::min(
          first * std::pow(5.0, std::max(static_cast<double>(restarts) - patience, 0.0)), 1e-2);
    };
    return is_wanted(theta) && !settings_.is_scouting ? loosened(scale, 12) : loosened(1e-4, 2);
  }

  static PetscErrorCode judge(EPS eps, double re, double im, double residual, double* estimate,
                              void* context) {
    Search& self = *static_cast<Search*>(context);
    return self.guard_.run([&] {
      double scale = 0;
      check(EPSGetTolerances(eps, &scale, nullptr));
      const Complex theta(re, im);
      *estimate = residual == 0 ? 0 : residual / std::abs(theta) * scale / self.allowed(theta);
    });
  }

  static PetscErrorCode multiply(Mat shell, Vec in, Vec out) {
    Search* self = nullptr;
    if (const auto code = MatShellGetContext(shell, &self); code != PetscErrorCode{}) return code;
    return self->guard_.run([&] { self->has_failed_ |= !self->resolvent_.apply(in, out); });
  }

  /// Nothing for the conjugate that the real form adds to each eigenvalue.
  std::optional<Candidate> candidate_at(PetscInt i) {
    double re = 0;
    double im = 0;
    check(EPSGetEigenpair(eps_.get(), i, &re, &im, real_.get(), imaginary_.get()));
    const Complex theta(re, im);
    Mode mode(system_.size());
    Mode mirror(system_.size());
    double squares = 0;
    // One more application damps the errors that a stiff operator would amplify in the residual.
    for (const bool is_real : {true, false}) {
      if (!is_real && im == 0) break;
      Vec own = is_real ? real_.get() : imaginary_.get();
      resolvent_.apply(own, work_.get());
      {
        const Entries<const double> image(work_.get());
        for (std::size_t k = 0; k < mode.size(); ++k) {
          const double* x = &image.values()[k * resolvent_.stride()];
          const Complex value(x[0], resolvent_.width() == 2 ? x[1] : 0);
          const Complex unit = is_real ? 1 : Complex(0, 1);
          mode[k] += unit * value;
          mirror[k] += unit * std::conj(value);
        }
      }
      double norm = 0;
      check(VecAXPY(work_.get(), -re, own));
      if (im != 0)
        check(VecAXPY(work_.get(), is_real ? im : -im, is_real ? imaginary_.get() : real_.get()));
      check(VecNorm(work_.get(), NORM_2, &norm));
      squares += norm * norm;
    }
    if (!(system_.normalise(mode) > 0.05 * system_.normalise(mirror))) return std::nullopt;
    return Candidate{disc_.shift + 1.0 / theta, std::sqrt(squares) / std::norm(theta),
                     std::move(mode)};
  }

  const DelaySystem& system_;
  const ShiftSettings& settings_;
  int degree_;
  Disc disc_;
  Resolvent resolvent_;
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

bool Disc::trusts(Complex lambda, double margin) const {
  const Complex step = lambda - origin;
  return (step.real() >= 0 ? std::abs(step.imag()) : std::abs(step)) <= margin * trust &&
         -step.real() <= margin * depth;
}

Neighbourhood roots_near(const DelaySystem& system, Complex shift, const ShiftSettings& settings) {
  for (const double nudge : {0.0, 0.0137, 0.0731}) {
    if (auto found = Search(system, shift + nudge * system.rate(), settings).run())
      return std::move(*found);
  }
  fail_to_solve("of the search for roots");
}

}  // namespace tarry
