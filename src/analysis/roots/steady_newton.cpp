#include "analysis/roots/steady_newton.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/newton.hpp"
#include "analysis/factors.hpp"
#include "analysis/states.hpp"
#include "core/infinity.hpp"
#include "core/power_of_two.hpp"

namespace tarry {

SteadyNewton::SteadyNewton(FrozenHistory& held, std::span<double> u, const char* prefix)
    : held_(held), u_(u), prefix_(prefix), size_(largest(comm_, u)) {
  for (const Extent extent : extents_of(held.system(), u))
    typical_.push_back(extent.modulus() > 0 ? extent.modulus() : size_);
  check(SNESCreate(comm_.get(), snes_.out()));
  SNES snes = snes_.get();
  check(SNESSetOptionsPrefix(snes, prefix));
  check(SNESSetType(snes, SNESNEWTONLS));
  check(VecDuplicate(view_.on(u.data()), function_.out()));
  check(SNESSetFunction(snes, function_.get(), evaluate, this));
  check(MatCreateSNESMF(snes, slope_.out()));
  check(SNESSetJacobian(snes, slope_.get(), slope_.get(), linearise, this));
  check(SNESSetTolerances(snes, 0, 0, 0, 60, 100000));
  allow_any_change(snes);
  // The options of the linear solver are for the factors within this one.
  KSP ksp = nullptr;
  PC pc = nullptr;
  check(SNESGetKSP(snes, &ksp));
  check(KSPAppendOptionsPrefix(ksp, "outer_"));
  check(KSPSetType(ksp, KSPPREONLY));
  check(KSPGetPC(ksp, &pc));
  check(PCSetType(pc, PCSHELL));
  check(PCShellSetContext(pc, this));
  check(PCShellSetApply(pc, step));
  check(SNESSetConvergenceTest(snes, test, this, nullptr));
  check_options([&] { return SNESSetFromOptions(snes); });
}

double SteadyNewton::residual() const { return largest(comm_, rates_); }

bool SteadyNewton::solve() {
  // A smaller shift serves modes that are very slow, at some cost to conserved totals. A round
  // one would be a model's own rate too often.
  for (const double share : {0.93e-6, 0.93e-9, 0.93e-12}) {
    share_ = share;
    if (!look_at(u_)) return false;
    choose_units();
    Array scaled(u_.size());
    for (std::size_t i = 0; i < u_.size(); ++i) scaled[i] = u_[i] / units_[order_.component_of(i)];
    check_options(
        [&] { return guard_.finish(SNESSolve(snes_.get(), nullptr, view_.on(scaled.data()))); });
    std::ranges::copy(unscaled(view_.on(scaled.data())), u_.begin());
    if (!look_at(u_)) return false;
    round_to_zero();
    if (imbalance_ <= settled) return true;
    if (imbalance_ > 1e-2 && share < 1e-7) break;
  }
  // Beside the terms of a fine grid, a rate that is well above rounding may still look small.
  const double slow = 1e-8 * system_->rate() * std::max(largest(comm_, u_), size_);
  return imbalance_ <= (residual() <= slow ? good_enough : 10 * settled);
}

std::vector<double> SteadyNewton::natural_sizes() {
  // The terms of one zero may hold only another, so sizes are handed down a chain this long.
  constexpr int longest_chain = 3;
  look_at(u_);
  std::vector<double> own(system_->size());
  for (const Coupling& term : system_->couplings()) {
    if (system_->is_diagonal(term) && !term.is_slope) own[term.row] += std::abs(term.value);
  }
  Array sizes = copied(u_);
  for (int link = 0; link < longest_chain; ++link) {
    const std::vector<double> terms = system_->term_sizes(sizes);
    for (std::size_t i = 0; i < sizes.size(); ++i) {
      const double decay = system_->is_given(i)                 ? 1
                           : system_->is_free(i) || own[i] == 0 ? std::max(own[i], system_->rate())
                                                                : own[i];
      sizes[i] = std::max(std::abs(sizes[i]), terms[i] / decay);
    }
  }
  return moduli_of(held_.system(), sizes);
}

std::optional<Pole> SteadyNewton::pole_from(std::span<const double> guess) {
  if (!look_at(u_)) return std::nullopt;
  Array sizes(u_.size());
  for (std::size_t i = 0; i < sizes.size(); ++i)
    sizes[i] = std::max(std::abs(guess[i]), std::abs(u_[i]));
  return find_pole(held_, guess, u_, system_->term_sizes(sizes));
}

void SteadyNewton::relax(std::span<const Barrier> barriers) {
  Array before(u_.size());
  if (!look_at(u_)) return;
  double shift = std::max(system_->rate(), size_ > 0 ? 4 * residual() / size_ : 0);
  for (int i = 0; i < 150 && imbalance_ > 1e-9; ++i) {
    const double last = residual();
    std::ranges::copy(u_, before.begin());
    const Array change = padded(rates_, system_->size());
    Array solved(change.size());
    Factors factors(comm_, system_->matrix_at_rest(shift), system_->dimension(), prefix_);
    const bool is_solved = factors.solve(change.data(), solved.data());
    for (const auto [unknown, level, side] : barriers) {
      for (std::size_t k = unknown; k < u_.size(); k += typical_.size()) {
        const double room = side * (u_[k] - level);
        if (room >= 0 && system_->is_free(k))
          solved[k] = side * std::max(side * solved[k], -0.9 * room);
      }
    }
    for (std::size_t k = 0; k < u_.size(); ++k) u_[k] += solved[k];
    const double size = std::max(largest(comm_, before), size_);
    if (is_solved && (size == 0 || largest(comm_, solved) <= size / 2) && look_at(u_)) {
      if (residual() < last || largest(comm_, solved) < size / 50) shift /= 1.5;
      continue;
    }
    std::ranges::copy(before, u_.begin());
    look_at(u_);
    shift *= 4;
  }
}

bool SteadyNewton::rates_at(std::span<const double> u, std::span<double> rates) {
  held_.hold(held_.late_time(), u);
  held_.residual(rates);
  return !held_.fault() && std::isfinite(largest(comm_, rates));
}

bool SteadyNewton::look_at(std::span<const double> u) {
  if (system_ && !comm_.any(!std::ranges::equal(u, seen_))) return true;
  system_.reset();
  imbalance_ = infinity;
  if (!rates_at(u, rates_)) return false;
  std::ranges::copy(u, seen_.begin());
  system_.emplace(held_);
  imbalance_ = imbalance_at(u, least_share);
  return true;
}

/// The size of the terms in each unknown's rate. A state that tends to zero takes all its terms
/// along, so each entry counts as no smaller than a `floor` times its guess.
std::vector<double> SteadyNewton::terms_at(std::span<const double> u, double floor) const {
  Array sizes(u.size());
  for (std::size_t i = 0; i < u.size(); ++i)
    sizes[i] = std::abs(u[i]) + floor * typical_[order_.component_of(i)];
  std::vector<double> terms = system_->term_sizes(sizes);
  terms.resize(u.size());
  for (std::size_t i = 0; i < u.size() && floor > 0; ++i)
    terms[i] = std::max(terms[i], system_->rate() * sizes[i]);
  return moduli_of(held_.system(), terms);
}

double SteadyNewton::imbalance_at(std::span<const double> u, double floor) const {
  const std::vector<double> rates = moduli_of(held_.system(), rates_);
  const std::vector<double> terms = terms_at(u, floor);
  double found = 0;
  for (std::size_t k = 0; k < rates.size(); ++k) {
    if (rates[k] > 0) found = std::max(found, rates[k] / terms[k]);
  }
  return found;
}

void SteadyNewton::choose_units() {
  // Far from a steady state, an unknown that is small now may soon be as large as its guess.
  const double floor = std::clamp(imbalance_, least_share, 1.0);
  const std::vector<double> rates = moduli_of(held_.system(), rates_);
  units_ = moduli_of(held_.system(), u_);
  rate_units_ = terms_at(u_, floor);
  const auto rounded = [](double size) {
    return std::isnormal(size) ? power_of_two_below(size) : 1;
  };
  for (std::size_t k = 0; k < units_.size(); ++k) {
    const double terms = std::max(rate_units_[k], rates[k]);
    const double size = units_[k] + floor * typical_[k];
    rate_units_[k] = rounded(terms > 0 ? terms : std::ranges::max(rates));
    units_[k] = rounded(size > 0 ? size : rate_units_[k] / system_->rate());
  }
}

Array SteadyNewton::unscaled(Vec scaled) const {
  Array u = copied(Entries<const double>(scaled).values());
  for (std::size_t i = 0; i < u.size(); ++i) u[i] *= units_[order_.component_of(i)];
  return u;
}

/// What is left of an unknown that tends to zero would give couplings, and roots, of its own.
void SteadyNewton::round_to_zero() {
  // A state that is merely small is in balance on its own scale.
  if (imbalance_at(u_, 0) <= good_enough) return;
  const Extents extents = extents_of(held_.system(), u_);
  Array rounded(u_.size());
  for (std::size_t i = 0; i < u_.size(); ++i) {
    const std::size_t unknown = order_.component_of(i);
    rounded[i] = extents[unknown].modulus() > 1e-8 * typical_[unknown] ? u_[i] : 0;
  }
  const Array before = copied(u_);
  const double imbalance = imbalance_;
  std::ranges::copy(rounded, u_.begin());
  if (look_at(u_) && imbalance_ <= std::max(imbalance, settled)) return;
  std::ranges::copy(before, u_.begin());
  look_at(u_);
}

PetscErrorCode SteadyNewton::evaluate(SNES /*snes*/, Vec u, Vec f, void* context) {
  SteadyNewton& self = *static_cast<SteadyNewton*>(context);
  return self.guard_.run([&] {
    const Entries<double> entries(f);
    const std::span<double> rates = entries.values();
    // The line search backs away from a residual that is infinite.
    if (!self.rates_at(self.unscaled(u), rates)) std::ranges::fill(rates, infinity);
    for (std::size_t i = 0; i < rates.size(); ++i)
      rates[i] /= self.rate_units_[self.order_.component_of(i)];
  });
}

PetscErrorCode SteadyNewton::test(SNES snes, PetscInt steps, double /*size*/, double /*change*/,
                                  double norm, SNESConvergedReason* reason, void* context) {
  SteadyNewton& self = *static_cast<SteadyNewton*>(context);
  return self.guard_.run([&] {
    Vec u = nullptr;
    check(SNESGetSolution(snes, &u));
    const double last = std::exchange(self.last_norm_, norm);
    const bool is_defined = self.look_at(self.unscaled(u));
    // Stiff terms hide an error in slow modes, so the steps go on for as long as they gain.
    const bool has_stalled = steps > 0 && norm > (self.imbalance_ <= settled ? 0.3 : 0.9999) * last;
    const bool is_exact = self.imbalance_ <= 1e-16;
    *reason = !is_defined               ? SNES_DIVERGED_FUNCTION_DOMAIN
              : is_exact || has_stalled ? SNES_CONVERGED_ITS
                                        : SNES_CONVERGED_ITERATING;
  });
}

PetscErrorCode SteadyNewton::linearise(SNES /*snes*/, Vec /*u*/, Mat slope, Mat /*inner*/,
                                       void* context) {
  return static_cast<SteadyNewton*>(context)->guard_.run([&] {
    check(MatAssemblyBegin(slope, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(slope, MAT_FINAL_ASSEMBLY));
  });
}

PetscErrorCode SteadyNewton::step(PC pc, Vec f, Vec y) {
  SteadyNewton* self = nullptr;
  if (const auto code = PCShellGetContext(pc, &self); code != PetscErrorCode{}) return code;
  return self->guard_.run([&] {
    const DelaySystem& system = *self->system_;
    const double shift = self->share_ * system.rate();
    Factors factors(self->comm_, system.matrix_at_rest(shift), system.dimension(), self->prefix_);
    Array given = padded(Entries<const double>(f).values(), system.size());
    for (std::size_t i = 0; i < system.state_size(); ++i)
      given[i] *= self->rate_units_[self->order_.component_of(i)];
    Array once(given.size());
    Array twice(given.size());
    bool is_solved = factors.solve(given.data(), once.data());
    for (std::size_t i = 0; i < given.size(); ++i) given[i] = system.is_free(i) ? once[i] : 0;
    is_solved = is_solved && factors.solve(given.data(), twice.data());
    self->has_solved_linear_ = self->has_solved_linear_ || is_solved;
    const Entries<double> change(y);
    for (std::size_t i = 0; i < change.values().size(); ++i)
      change.values()[i] =
          is_solved ? (shift * twice[i] - once[i]) / self->units_[self->order_.component_of(i)] : 0;
  });
}

}  // namespace tarry
