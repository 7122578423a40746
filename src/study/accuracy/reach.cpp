#include "study/accuracy/reach.hpp"

#include <algorithm>
#include <cmath>

#include "study/accuracy/estimator.hpp"

namespace tarry::study {
namespace {

/// A ladder spends so much whatever its prospects, since a pattern converges only once it is
/// resolved. Where it has met a jump it knows better, and spends the second.
constexpr double work_on_trust = 3e9;
constexpr double work_at_a_jump = 1e9;
/// Where nothing points to a jump, it takes a slow fall for a want of cells up to this much.
constexpr double work_on_smooth_data = 6e10;
/// For observations that converge slowly, and for a spectral rung that is likely to be dropped.
constexpr double small_work = 3e8;
/// The most for an error that falls slowly, on a line and elsewhere.
constexpr double most_slow_work_on_a_line = 3e9;
constexpr double most_slow_work = 6e10;

/// From one rung to the next. Smooth solutions gain 4 or more from twice the cells.
constexpr double slow_fall = 3;
constexpr double fast_fall = 8;

/// Above this, more than the surroundings of a jump are unresolved.
constexpr double gross_mean_error = 0.05;

/// The work grows at least as this power of the points: the steps become more, and each point
/// dearer.
constexpr double least_power = 1.3;

}  // namespace

double Reach::work_at(double points) const {
  const double own = rungs.points(now.rung);
  const double growth = own / rungs.points(before.rung);
  double power = least_power;
  if (before.evaluations > 0 && before.rung.order == now.rung.order && growth > 1) {
    // Steps follow the spacing, which at the ends of a spectral element falls as the square.
    power = std::clamp(1 + std::log(now.evaluations / before.evaluations) / std::log(growth),
                       least_power, now.is_spectral() ? 3.0 : 2.0);
  }
  return now.work * std::pow(points / own, power);
}

double Reach::fall() const {
  // The error of a pattern falls only once the tail is small, but then as fast.
  const double of_tail = now.tail > negligible_tail * accuracy ? before.tail / now.tail : 0;
  return std::max(before.error / now.error, of_tail > fast_fall ? of_tail : 0);
}

bool Reach::is_slow() const {
  return before.is_compared() && now.is_compared() && fall() < slow_fall;
}

double Reach::free_work() const {
  const bool is_at_a_front = rungs.is_line() && now.rung.order == 2 && is_slow();
  return is_at_a_front || has_lasting_jump ? work_at_a_jump : work_on_trust;
}

bool Reach::is_far() const {
  // No cells lessen the error beside the jump, so it is enough that they resolve the rest.
  if (has_lasting_jump && now.error > surely_too_coarse * accuracy &&
      (!now.is_compared() || now.mean_error < gross_mean_error))
    return true;
  if (!before.is_compared() || !now.is_compared()) return false;
  if (fall() <= 1) return true;
  const double more = std::ceil(std::log(now.error / accuracy) / std::log(fall()));
  const double own = rungs.points(now.rung);
  const double needed = own * std::pow(own / rungs.points(before.rung), more);
  const double most = !is_slow() || more <= 1 ? std::max(most_work, 1000 * now.work)
                      : rungs.is_line()       ? most_slow_work_on_a_line
                                              : most_slow_work;
  return !Rungs::can_hold(needed) || work_at(needed) > most;
}

bool Reach::start_falls_at(double order) const {
  double growth = infinity;
  for (int axis = 0; axis < rungs.axes(); ++axis) {
    if (const double own = rungs.growth(before.rung, now.rung, axis); own > 1)
      growth = std::min(growth, own);
  }
  return before.is_solved && before.at_start > std::pow(growth, order) * now.at_start;
}

bool Reach::is_resolving_start() const {
  constexpr double beyond_a_kink = 2.5;
  return now.at_start > accuracy && now.rung.order != 2 && start_falls_at(beyond_a_kink);
}

bool Reach::seems_smooth() const {
  // A side may disagree with the history.
  constexpr double beyond_a_jump = 1.5;
  return has_smooth_data && (now.at_start < accuracy || start_falls_at(beyond_a_jump));
}

/// Whether the solution is likely to be smooth, and only wants more cells.
bool Reach::deserves_patience(const model::Rung& next) const {
  const double work = spent + work_at(rungs.points(next));
  if (has_lasting_jump || now.tail < accuracy) return false;
  return is_resolving_start() ? work < most_work : seems_smooth() && work < work_on_smooth_data;
}

bool Reach::is_hopeless(const model::Rung& next) const {
  return now.is_compared() && !deserves_patience(next) &&
         spent + work_at(rungs.points(next)) > free_work() && is_far();
}

bool Reach::ends_after(const model::Rung& next) const {
  const double points = rungs.points(next);
  const double beyond = points * points / rungs.points(now.rung);
  return !deserves_patience(next) && spent + work_at(points) + work_at(beyond) > free_work() / 2 &&
         is_far();
}

bool Reach::may_help_observations(const model::Rung& next) const {
  if (!rungs.is_within_limits(next)) return false;
  const double work = spent + work_at(rungs.points(next));
  if (work < small_work) return true;
  // A pulse between the compared times may be far from resolved, and then converges by fits.
  constexpr double unresolved = 0.01;
  constexpr double some_fall = 1.5;
  if (seems_smooth() && work < work_on_smooth_data &&
      (now.observed_error > unresolved || some_fall * now.observed_error < before.observed_error))
    return true;
  const double fall = std::isfinite(before.observed_error)
                          ? before.observed_error / now.observed_error
                      : now.at_start < tail_of_a_jump ? fast_fall
                                                      : 0;
  return fall >= slow_fall && now.observed_error < fall * fall * accuracy;
}

bool Reach::crawls(const model::Rung& next) const {
  constexpr double more_steps = 1.8;
  constexpr double fall_at_a_kink = 4;
  return now.is_spectral() && before.is_solved && before.evaluations > 0 &&
         now.tail > std::max(accuracy, before.tail / fall_at_a_kink) &&
         now.evaluations > more_steps * before.evaluations &&
         work_at(rungs.points(next)) > small_work && !deserves_patience(next);
}

}  // namespace tarry::study
