#include "delays/algebraic_solver.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include <tarry/error.hpp>

#include "algebra/lagrange.hpp"
#include "core/infinity.hpp"
#include "delays/probing.hpp"
#include "system/algebraic.hpp"

namespace tarry {
namespace {

/// What a solve leaves is this part of the tolerance, and of the error of its guess. Error control
/// takes differences of high order, and would see more.
constexpr double part_left_by_a_solve = 1e-3;
/// Relative changes: one that needs no iteration, and the largest that a stall may be blamed on.
constexpr double least_algebraic_change = 1e-14;
constexpr double highest_algebraic_stall = 1e-9;
/// An unknown that passes through zero is measured against this part of its peak.
constexpr double part_of_an_algebraic_peak = 1e-3;
/// At a slower rate of convergence the matrix is renewed.
constexpr double slow_algebraic_rate = 0.03;
/// That of linear lines, at worst.
constexpr double linear_algebraic_rate = 1e-5;

/// How hard Newton's method tries. Within a step, a shorter one is the better remedy, and a long
/// search could end on another branch.
struct NewtonEffort {
  int iterations;
  double shortest_step;
};
constexpr NewtonEffort effort_in_a_step{30, 0.1};
constexpr NewtonEffort effort_from_afar{400, 1e-12};

/// The largest of `changes` over `scales`, and its place. Those with no scale count only if they
/// are not finite.
std::pair<double, std::size_t> largest_ratio(std::span<const double> changes,
                                             std::span<const double> scales) {
  std::pair<double, std::size_t> found{0, 0};
  for (std::size_t k = 0; k < changes.size(); ++k) {
    const double ratio = std::isinf(changes[k]) ? infinity
                         : scales[k] > 0        ? changes[k] / scales[k]
                                                : 0;
    if (ratio > found.first) found = {ratio, k};
  }
  return found;
}

void raise_to_modulus(double& largest, double value) {
  largest = std::isfinite(value) ? std::max(largest, std::abs(value)) : infinity;
}

}  // namespace

AlgebraicSolver::AlgebraicSolver(const System& system, double tolerance)
    : system_(system),
      entries_(system.layout.algebraic()),
      tolerance_(tolerance),
      block_(system.comm, entries_, system.geometry()),
      product_(system.comm, system.layout.size()),
      whole_(system.layout.size()),
      peaks_(system.layout.unknowns()),
      noise_(least_algebraic_change),
      given_view_(system.comm, entries_.size()),
      solved_view_(system.comm, entries_.size()) {
  for (Array* array : {&residual_, &change_, &base_, &step_, &last_})
    *array = Array(entries_.size());
}

std::optional<std::string> AlgebraicSolver::solve(const Lines& lines, double t,
                                                  std::span<double> u) {
  lines_ = &lines;
  u_ = u;
  last_time_.reset();
  // The first guess is on no branch yet.
  if (((!block_.is_set() && t == system_.start) || approach()) && iterate(true)) {
    remember(t);
    return std::nullopt;
  }
  return fmt::format(
      "{} cannot be solved at t = {:.9g}: Newton's method fails. It may have no solution there{}",
      name_worst(), t, t == system_.start ? ", or need a better first guess" : "");
}

std::optional<std::string> AlgebraicSolver::follow(const Lines& lines, History& past, double t,
                                                   std::span<double> u) {
  constexpr int nodes_of_a_cubic = 4;
  lines_ = &lines;
  u_ = u;
  // An extrapolation may leave the range in which the lines are defined.
  for (const int nodes : {nodes_of_a_cubic, 1}) {
    if (std::exchange(last_time_, std::nullopt) == t) {
      move(last_, 0, last_);
    } else {
      extrapolate(past, t, nodes);
    }
    if (!iterate(false)) continue;
    remember(t);
    return std::nullopt;
  }
  extrapolate(past, t, 1);
  return fmt::format(
      "{} has no solution near its last one at t = {:.9g}: Newton's method fails, as it does where "
      "a branch folds or a fixed step is too long",
      name_worst(), t);
}

std::string AlgebraicSolver::name_worst() const {
  const std::vector<std::string>& names = system_.layout.names();
  if (!system_.algebraic->places.empty()) return system_.algebraic->places[worst_];
  return worst_ < names.size() ? "the algebraic line of " + names[worst_]
                               : fmt::format("the algebraic line of unknown {}", worst_);
}

void AlgebraicSolver::extrapolate(History& past, double t, int most_nodes_used) {
  Coefficients times{};
  std::array<const double*, most_nodes> states{};
  std::size_t count = 0;
  const auto nodes = static_cast<std::size_t>(past.segment_length(most_nodes_used + 1));
  for (std::size_t back = 0; back < nodes && std::cmp_less(count, most_nodes_used); ++back) {
    const History::Node& node = past.newest(back);
    if (node.values.data() == u_.data() && !u_.empty()) continue;
    times[count] = node.t - t;
    states[count++] = node.values.data();
  }
  if (count == 0) return;
  const Coefficients weights = lagrange_weights({times.data(), count}, 0);
  for (const std::size_t entry : entries_) {
    // By differences, so that a constant stays exact.
    double change = 0;
    for (std::size_t j = 1; j < count; ++j)
      change += weights[j] * (states[j][entry] - states[0][entry]);
    u_[entry] = states[0][entry] + change;
  }
}

void AlgebraicSolver::remember(double t) {
  gather(u_, last_);
  last_time_ = t;
}

/// A whole step of Newton's method may leap over a pole or a crest. Short ones follow the path on
/// which the residual falls evenly, and that is the branch.
bool AlgebraicSolver::approach() {
  constexpr double longest_change = 0.2;
  constexpr int most_changes = 200;
  if (system_.algebraic->is_linear) return true;
  std::vector<double> floors = peaks_;
  for (int change = 0; change < most_changes; ++change) {
    find_residual(residual_);
    renew_matrix();
    const Sizes sizes = correct(part_left_by_a_solve);
    gather(u_, base_);
    std::vector<double> scales = largest(base_);
    for (std::size_t k = 0; k < scales.size(); ++k) {
      if (change == 0) floors[k] = std::max(floors[k], sizes.values[k]);
      scales[k] = std::max(scales[k], part_of_an_algebraic_peak * floors[k]);
    }
    const auto [size, worst] = largest_ratio(sizes.changes, scales);
    if (!(size > longest_change) || std::isinf(size)) return true;
    worst_ = worst;
    move(base_, longest_change / size, change_);
  }
  return false;
}

bool AlgebraicSolver::iterate(bool is_far) {
  const Algebraic& known = *system_.algebraic;
  const NewtonEffort effort = is_far ? effort_from_afar : effort_in_a_step;
  const double wanted = is_far ? 0 : part_left_by_a_solve * tolerance_;
  std::vector<double> scales;
  // An old matrix whose slopes have fallen since gives small changes far from the solution, so the
  // residuals must fall too.
  std::vector<double> allowed(peaks_.size());
  double enough = std::max(wanted, noise_);
  double last = 0;  // the size of the step from `base_`; zero until there is one
  double length = 1;
  bool renews = !block_.is_set() || (!known.is_linear && (is_far || has_aged_));
  bool is_fresh = known.is_linear;  // the matrix is that at `base_`
  for (int iteration = 0; iteration < effort.iterations; ++iteration) {
    find_residual(residual_);
    bool is_trusted = is_fresh || renews;
    if (!is_trusted) {
      const std::vector<double> residuals = largest(residual_);
      is_trusted = is_small(residuals, allowed);
      for (std::size_t k = 0; k < allowed.size(); ++k)
        allowed[k] = std::max(allowed[k], residuals[k] / 10);
    }
    Sizes sizes;
    double rate = known.is_linear && known.matrix_is_exact ? linear_algebraic_rate : 0.5;
    if (last > 0) {
      sizes = correct(enough);
      const double size = largest_ratio(sizes.changes, scales).first;
      rate = size / last;
      if (rate > 0.5 && is_fresh && length == 1 && std::isfinite(size)) {
        if (size <= highest_algebraic_stall) noise_ = std::max(noise_, 2 * size);
        if (size <= highest_algebraic_stall) return true;
        measure_terms(lines_->jacobian(), change_);
        terms_ = largest(change_);
        if (is_small(largest(residual_), std::vector<double>(terms_.size()))) return true;
        if (rate < 1) sizes = correct(enough);
      }
      if (!(rate < 1)) {
        length /= is_fresh ? 2 : 1;
        if (length < effort.shortest_step) break;
        move(base_, is_fresh ? length : 0, step_);
        renews = !is_fresh;
        if (renews) last = 0;
        continue;
      }
      const bool is_near = is_trusted && size * rate <= enough * (1 - rate);
      const bool is_slow = rate > (known.matrix_is_exact ? slow_algebraic_rate : 0.2);
      renews = !known.is_linear && !is_near && (is_slow || has_aged_);
      is_fresh = known.is_linear;
    }
    if (renews) renew_matrix();
    if (renews || last == 0) sizes = correct(enough);
    is_fresh = std::exchange(renews, false) || is_fresh;

    scales = sizes.values;
    for (std::size_t k = 0; k < scales.size(); ++k)
      scales[k] = std::max(scales[k], part_of_an_algebraic_peak * peaks_[k]);
    const auto [size, worst] = largest_ratio(sizes.changes, scales);
    if (size > 0) worst_ = worst;
    if (std::isinf(size)) {
      if (is_fresh) break;
      renews = true;
      last = 0;
      continue;
    }
    if (last == 0) enough = std::max(std::min(wanted, part_left_by_a_solve * size), noise_);
    if (last > 0) rate = std::max(rate, size / last);
    gather(u_, base_);
    std::swap(step_, change_);
    move(base_, 1, step_);
    const bool is_near = size <= noise_ || (length == 1 && size * rate <= enough * (1 - rate));
    if (size == 0 || (is_near && (is_trusted || is_fresh))) {
      for (std::size_t k = 0; k < scales.size() && !is_far; ++k)
        peaks_[k] = std::max(peaks_[k], sizes.values[k]);
      return true;
    }
    last = size;
    length = 1;
  }
  has_aged_ = true;
  return false;
}

void AlgebraicSolver::renew_matrix() {
  Mat jacobian = lines_->jacobian();
  if (!block_.is_set() && !system_.rhs.is_symbolic) refuse_free_constant(jacobian);
  block_.set(jacobian);
  measure_terms(jacobian, change_);
  terms_ = largest(change_);
  has_aged_ = false;
}

void AlgebraicSolver::find_rounding(const Lines& lines, std::span<double> u,
                                    std::span<double> out) {
  lines_ = &lines;
  u_ = u;
  Mat jacobian = lines.jacobian();
  if (!block_.is_set() || !system_.algebraic->is_linear) block_.set(jacobian);
  measure_terms(jacobian, residual_);
  terms_ = largest(residual_);
  for (std::size_t i = 0; i < entries_.size(); ++i)
    residual_[i] *=
        std::numeric_limits<double>::epsilon() * scattered(static_cast<std::int64_t>(i));
  block_.solve(residual_, change_);
  for (std::size_t i = 0; i < entries_.size(); ++i) out[entries_[i]] = change_[i];
}

/// Rounding would let the factors of such a matrix pass, and choose the constant.
void AlgebraicSolver::refuse_free_constant(Mat jacobian) {
  constexpr double cancelled = 1e-10;
  const EntryOrder order = system_.layout.order();
  Array change(whole_.size());
  const auto response = [&](std::size_t component, bool is_even) {
    for (const std::size_t entry : entries_) {
      change[entry] = order.component_of(entry) != component ? 0
                      : is_even                              ? 1
                                : scattered(static_cast<std::int64_t>(entry));
    }
    std::ranges::fill(whole_, 0.0);
    product_.add(1, jacobian, change, whole_);
    gather(whole_, step_);
    return std::ranges::max(largest(step_));
  };
  for (std::size_t component = 0; component < order.components(); ++component) {
    if (!(response(component, true) < cancelled * response(component, false))) continue;
    throw InputError(
        fmt::format("the algebraic lines fix component {} only up to a constant; give one of its "
                    "entries a value with set_dirichlet",
                    component));
  }
}

void AlgebraicSolver::find_residual(std::span<double> out) {
  lines_->evaluate(whole_);
  gather(whole_, out);
}

AlgebraicSolver::Sizes AlgebraicSolver::correct(double enough) {
  block_.solve(residual_, change_);
  Sizes sizes = measure();
  const double size = largest_ratio(sizes.changes, sizes.values).first;
  if (system_.algebraic->matrix_is_exact || size <= noise_ || std::isinf(size)) return sizes;
  refine(sizes, enough / size);
  return measure();
}

/// GMRES sees each unknown in units of its size, and the matrix from the left.
void AlgebraicSolver::refine(const Sizes& sizes, double enough) {
  constexpr PetscInt most_directions = 30;
  const auto rows = static_cast<PetscInt>(entries_.size());
  if (!gmres_) {
    for (Array* array : {&centre_, &units_, &given_, &moved_}) *array = Array(entries_.size());
    check(MatCreateShell(system_.comm.get(), rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, this,
                         shell_.out()));
    check(MatShellSetOperation(shell_.get(), MATOP_MULT,
                               AnyFunction{reinterpret_cast<void (*)()>(multiply)}));
    check(KSPCreate(system_.comm.get(), gmres_.out()));
    check(KSPSetOperators(gmres_.get(), shell_.get(), shell_.get()));
    check(KSPSetType(gmres_.get(), KSPGMRES));
    PC pc = nullptr;
    check(KSPGetPC(gmres_.get(), &pc));
    check(PCSetType(pc, PCNONE));
  }
  gather(u_, centre_);
  for (std::size_t i = 0; i < entries_.size(); ++i) {
    const double unit = sizes.values[system_.layout.unknown_of(entries_[i])];
    units_[i] = unit > 0 ? unit : 1;
    given_[i] = change_[i] / units_[i];
  }
  check(KSPSetTolerances(gmres_.get(), std::clamp(enough / 4, 1e-5, 0.1), 0, PETSC_DEFAULT,
                         most_directions));
  check(guard_.finish(
      KSPSolve(gmres_.get(), given_view_.on(given_.data()), solved_view_.on(change_.data()))));
  move(centre_, 0, centre_);
  KSPConvergedReason reason{};
  PetscInt directions = 0;
  check(KSPGetConvergedReason(gmres_.get(), &reason));
  check(KSPGetIterationNumber(gmres_.get(), &directions));
  has_aged_ = reason < 0 || directions > most_directions / 2;
  const bool is_usable = reason > 0 || reason == KSP_DIVERGED_ITS;
  for (std::size_t i = 0; i < entries_.size(); ++i)
    change_[i] = units_[i] * (is_usable ? change_[i] : given_[i]);
}

PetscErrorCode AlgebraicSolver::multiply(Mat shell, Vec in, Vec out) {
  AlgebraicSolver* self = nullptr;
  if (const auto code = MatShellGetContext(shell, &self); code != PetscErrorCode{}) return code;
  return self->guard_.run([&] {
    double size = 0;
    check(VecNorm(in, NORM_INFINITY, &size));
    const double nudge = (self->system_.algebraic->is_linear ? 1 : 1e-7) / (size > 0 ? size : 1);
    const Entries<const double> direction(in);
    const Entries<double> image(out);
    Array& moved = self->moved_;
    for (std::size_t i = 0; i < moved.size(); ++i)
      moved[i] = self->units_[i] * direction.values()[i];
    self->move(self->centre_, nudge, moved);
    self->find_residual(moved);
    for (std::size_t i = 0; i < moved.size(); ++i)
      moved[i] = (self->residual_[i] - moved[i]) / nudge;
    self->block_.solve(moved, image.values());
    for (std::size_t i = 0; i < moved.size(); ++i) image.values()[i] /= self->units_[i];
  });
}

AlgebraicSolver::Sizes AlgebraicSolver::measure() const {
  const std::size_t count = peaks_.size();
  std::vector<double> found(2 * count);
  for (std::size_t i = 0; i < entries_.size(); ++i) {
    const std::size_t unknown = system_.layout.unknown_of(entries_[i]);
    raise_to_modulus(found[unknown], change_[i]);
    raise_to_modulus(found[count + unknown], u_[entries_[i]]);
    raise_to_modulus(found[count + unknown], u_[entries_[i]] + change_[i]);
  }
  system_.comm.max(found);
  const auto middle = found.begin() + static_cast<std::ptrdiff_t>(count);
  return {{found.begin(), middle}, {middle, found.end()}};
}

std::vector<double> AlgebraicSolver::largest(std::span<const double> values) const {
  std::vector<double> found(peaks_.size());
  for (std::size_t i = 0; i < entries_.size(); ++i)
    raise_to_modulus(found[system_.layout.unknown_of(entries_[i])], values[i]);
  system_.comm.max(found);
  return found;
}

/// The response to a change of every entry by its own size, with no pattern, shows the terms that
/// read the present. A model file knows of the others too.
void AlgebraicSolver::measure_terms(Mat jacobian, std::span<double> out) {
  Array change(u_.size());
  for (std::size_t i = 0; i < change.size(); ++i)
    change[i] = scattered(static_cast<std::int64_t>(i)) * u_[i];
  std::ranges::fill(whole_, 0.0);
  product_.add(1, jacobian, change, whole_);
  for (std::size_t i = 0; i < entries_.size(); ++i) out[i] = std::abs(whole_[entries_[i]]);
  if (!system_.algebraic->term_sizes) return;
  system_.algebraic->term_sizes(lines_->state, whole_);
  for (std::size_t i = 0; i < entries_.size(); ++i) out[i] += whole_[entries_[i]];
}

bool AlgebraicSolver::is_small(std::span<const double> residuals,
                               std::span<const double> allowed) const {
  constexpr double rounding = 16 * std::numeric_limits<double>::epsilon();
  for (std::size_t k = 0; k < residuals.size(); ++k) {
    const double floor = std::isfinite(terms_[k]) ? rounding * terms_[k] : 0;
    if (std::isinf(residuals[k]) || residuals[k] > std::max(allowed[k], floor)) return false;
  }
  return true;
}

void AlgebraicSolver::move(std::span<const double> from, double length,
                           std::span<const double> along) {
  for (std::size_t i = 0; i < entries_.size(); ++i) u_[entries_[i]] = from[i] + length * along[i];
}

void AlgebraicSolver::gather(std::span<const double> state, std::span<double> out) const {
  for (std::size_t i = 0; i < entries_.size(); ++i) out[i] = state[entries_[i]];
}

}  // namespace tarry
