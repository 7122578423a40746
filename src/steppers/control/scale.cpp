#include "steppers/control/scale.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/archive.hpp"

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
/// Noise up to this many times that least tolerance is explained by the unknown's own size. It is
/// as small as each entry is, and needs no floor.
constexpr double explained_noise = 10;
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
/// An error then lasts for the whole run, so it is so many times below rtol, or below this one if
/// that is tighter.
constexpr double strictness_at_birth = 100;
constexpr double loosest_rtol_at_birth = 1e-6;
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
      birth_share_(std::min(relative, loosest_rtol_at_birth) / strictness_at_birth) {}

Allowance Scale::allowance(const Move& move, const StepSpan& step, bool follows_points) const {
  Allowance found =
      absolute_ ? Allowance{.base = *absolute_} : own_allowance(move, step, follows_points);
  found.floor = std::max({least_size * std::max(1.0, peak_), found.floor,
                          follows_points ? 0 : rounding_error(move, step),
                          floor_of_onset(move, step), floor_of_shortest_step(move, step)});
  return found;
}

Allowance Scale::own_allowance(const Move& move, const StepSpan& step, bool follows_points) const {
  const double size = move.size();
  const double variation = std::max(variation_, variation_of(move, step));
  Allowance found{
      .base = relative_ * size * (follows_points ? share_of_size_on_fertile_ground : share_of_size),
      .cap = std::max({relative_ * variation, least_share_ * size, rounding_error(move, step)})};
  if (const double noise = noise_floor(step.h); noise > explained_noise * least_share_ * size) {
    found.floor = noise;
    found.is_noisy = noise > std::min(found.base, found.cap);
  }
  return found;
}

double Scale::rounding_error(const Move& move, const StepSpan& step) const {
  const double blur = std::min(move.change / step.h * step.resolution, most_blur * move.size());
  return std::max(rounding_ * move.size(), blur);
}

double Scale::floor_of_onset(const Move& move, const StepSpan& step) const {
  const bool is_free = step.h <= longest_free_step(step);
  // An estimate sees one link further down a chain from zero than the step itself has reached.
  if (is_free && move.size() == 0) return unbounded;
  if (is_free && is_birth(move) && (is_quiet(step) || is_young(step)))
    return std::max(growth_at_birth * move.change, may_jump_ ? jump_share_of_peak * peak_ : 0);
  return is_young(step) ? floor_of_youth(move, step) : 0;
}

double Scale::floor_of_shortest_step(const Move& move, const StepSpan& step) const {
  const bool is_shortest = may_jump_ && step.h <= resolutions_of_a_free_step * step.resolution;
  return is_shortest ? most_in_a_shortest_step * move.size() : 0;
}

double Scale::variation_of(const Move& move, const StepSpan& step) const {
  const double first_steps = std::min(step.horizon / step.h, first_steps_of_variation);
  return std::max(steps_of_variation_, variation_ > 0 ? 0 : first_steps) * move.change;
}

/// Error estimates are differences of high order, which magnify noise some hundred times.
double Scale::noise_floor(double h) const {
  const double margin = least_share_ / (4 * unit_roundoff);
  return margin * (noise_ * h / (1 + h * damping_) + data_noise_);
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
  const double size = move.size();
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

void Scale::transfer(const Archive& archive, std::span<Scale> all) {
  archive.column("size", all, &Scale::size_);
  archive.column("speed", all, &Scale::speed_);
  archive.column("peak", all, &Scale::peak_);
  archive.column("calm_peak", all, &Scale::calm_peak_);
  archive.column("variation", all, &Scale::variation_);
  archive.column("born", all, &Scale::born_);
  archive.column("youth", all, &Scale::youth_);
  archive.column("noise", all, &Scale::noise_);
  archive.column("data_noise", all, &Scale::data_noise_);
  archive.column("damping", all, &Scale::damping_);
}

}  // namespace tarry
