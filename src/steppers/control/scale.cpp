#include "steppers/control/scale.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace tarry {
namespace {

constexpr double unit_roundoff = std::numeric_limits<double>::epsilon();

/// An entry that passes through zero is measured against this share of its unknown's size.
constexpr double share_of_size = 1e-3;
/// The same where empty ground can grow. It follows troughs of 1e-12 in full.
constexpr double share_of_size_on_fertile_ground = 1e-12;
/// A first step is of low order, and far shorter than those that it leads up to.
constexpr double first_steps_of_variation = 1e4;
/// The least tolerance that the variation asks for, relative to the size. Below it lies the φ
/// engines' own error.
constexpr double least_relative = 1e-12;
/// A tolerance that nothing exceeds, and whose square is finite.
constexpr double unbounded = 1 / least_size;

/// An unknown that grows by more than this factor in a step has in effect set out from zero. No
/// method follows that to a relative tolerance, so a step that is short enough passes untested.
constexpr double growth_at_birth = 1000;
/// Nothing says how fast the equation is, so such a step must be far shorter than any of its times:
/// this share of the horizon, or this many resolutions of t.
constexpr double horizons_of_a_free_step = 1e-22;
constexpr double resolutions_of_a_free_step = 100;
/// A jump may also bring an unknown to rest, and leave no change to go by but this share of its
/// peak.
constexpr double jump_share_of_peak = 1e-12;
/// After a free step, errors are measured against the size that the unknown is heading for, over
/// this share of the horizon.
constexpr double youth_in_horizons = 1e-3;
/// A transient may be faster still. So each power of its age beyond the first, by which the unknown
/// is still growing, loosens its tolerance by this factor at most, and never beyond
/// `most_in_youth`.
constexpr double loosening_for_a_power = 10;
constexpr double most_in_youth = 1e-3;
/// The first steps after a jump cannot be much shorter than its own.
constexpr double resolutions_in_youth = 1000;
/// The highest power of its age by which a young unknown is taken to grow.
constexpr double steepest_power = 4;
/// An unknown that would cover its range within fewer resolutions of t is nearing a singularity.
constexpr double resolutions_when_quiet = 1e8;
/// The rounding of t may loosen the tolerance up to this share of the size. More lets a pole pass.
constexpr double most_blur = 1e-4;
/// The same for a step that cannot be any shorter, a few times in a row.
constexpr double most_in_a_shortest_step = 1e-3;

}  // namespace

Scale::Scale(double relative, std::optional<double> absolute, bool is_field,
             double steps_of_variation)
    : steps_of_variation_(steps_of_variation),
      relative_(relative),
      absolute_(absolute),
      // A transform spreads the rounding of a field's large values over its small ones.
      rounding_((is_field ? 32 : 16) * unit_roundoff),
      least_share_(std::min(least_relative, relative / 10)),
      birth_share_(std::min(relative, 1e-6) / 100) {}

Allowance Scale::allowance(const Move& move, const StepSpan& step, bool follows_points) const {
  const double size = std::max(move.before, move.after);
  const double blur = std::min(move.change / step.h * step.resolution, most_blur * size);
  const double rounding = std::max(rounding_ * size, blur);
  Allowance found{.floor = least_size * std::max(1.0, peak_)};
  if (absolute_) {
    found.base = *absolute_;
  } else {
    const double variation = std::max(variation_, variation_of(move, step));
    found.base =
        relative_ * size * (follows_points ? share_of_size_on_fertile_ground : share_of_size);
    found.cap = std::max({relative_ * variation, least_share_ * size, rounding});
    // Noise that the unknown's own size explains is as small as each entry is.
    if (const double noise = noise_floor(step.h); noise > 10 * least_share_ * size) {
      found.floor = std::max(found.floor, noise);
      found.is_noisy = noise > std::min(found.base, found.cap);
    }
  }
  if (!follows_points) found.floor = std::max(found.floor, rounding);

  if (is_birth(move) && step.h <= longest_free_step(step) && (is_quiet(step) || is_young(step))) {
    found.floor = std::max(
        {found.floor, growth_at_birth * move.change, may_jump_ ? jump_share_of_peak * peak_ : 0});
  } else if (is_young(step)) {
    found.floor = std::max(found.floor, floor_of_youth(move, step));
  }
  // An estimate sees one link further down a chain from zero than the step itself has reached.
  if (size == 0 && step.h <= longest_free_step(step)) found.floor = unbounded;
  if (may_jump_ && step.h <= resolutions_of_a_free_step * step.resolution)
    found.floor = std::max(found.floor, most_in_a_shortest_step * size);
  return found;
}

double Scale::variation_of(const Move& move, const StepSpan& step) const {
  const double first_steps = std::min(step.horizon / step.h, first_steps_of_variation);
  return std::max(steps_of_variation_, variation_ > 0 ? 0 : first_steps) * move.change;
}

/// Error estimates are differences of high order, which magnify noise some hundred times.
double Scale::noise_floor(double h) const {
  const double margin = least_share_ / (4 * unit_roundoff);
  return margin * noise_ * h / (1 + h * damping_);
}

bool Scale::is_birth(const Move& move) const {
  return may_jump_ || move.change > growth_at_birth * move.before;
}

bool Scale::is_young(const StepSpan& step) const { return step.t + step.h - born_ < youth_; }

bool Scale::is_quiet(const StepSpan& step) const {
  return speed_ * resolutions_when_quiet * step.resolution <= peak_;
}

double Scale::longest_free_step(const StepSpan& step) const {
  return std::max(horizons_of_a_free_step * step.horizon,
                  resolutions_of_a_free_step * step.resolution);
}

bool Scale::may_be_born(const StepSpan& step) const {
  return (size_ <= least_size || (may_jump_ && is_quiet(step))) &&
         step.h <= longest_free_step(step);
}

/// A share of what it will have gained by the end of its youth, if it grows as a power of its age.
double Scale::floor_of_youth(const Move& move, const StepSpan& step) const {
  const double age = step.t + step.h - born_;
  const double speed = move.change / step.h;
  const double size = std::max(move.before, move.after);
  if (size == 0) return 0;
  const double power = std::clamp(age * speed / size, 1.0, steepest_power);
  const double share = std::min({birth_share_ * std::pow(youth_ / age, power), most_in_youth,
                                 relative_ * std::pow(loosening_for_a_power, power - 1)});
  return std::max(share * std::min(size, age * speed),
                  speed * resolutions_in_youth * step.resolution);
}

void Scale::start_at(double size) {
  size_ = size;
  peak_ = std::max(peak_, size);
}

void Scale::accept(const Move& move, const StepSpan& step, double fading) {
  if (is_birth(move) && !is_young(step) && is_quiet(step)) {
    born_ = step.t;
    youth_ = std::max(youth_in_horizons * step.horizon, resolutions_in_youth * step.resolution);
  }
  may_jump_ = false;
  start_at(move.after);
  speed_ = move.change / step.h;
  if (is_quiet(step)) calm_peak_ = peak_;
  variation_ = std::max(variation_of(move, step), fading * variation_);
}

void Scale::set_noise(double noise, double damping) {
  noise_ = noise;
  damping_ = damping;
}

}  // namespace tarry
