#include "solver/branches.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include <tarry/error.hpp>

#include "core/archive.hpp"
#include "solver/root_locator.hpp"
#include "solver/sliding.hpp"

namespace tarry {
namespace {

/// The rounding that a guard gathers over a run, as a part of the size of its terms.
constexpr double guard_rounding = 256 * std::numeric_limits<double>::epsilon();
/// A guard is clear of its switch at this many times its rounding.
constexpr double clear_roundings = 8;
/// A floor beyond this changes by so small a part that it is left to error control.
constexpr double most_floors = 1e4;
/// A root this near an end of its step is at that end: in resolutions of t, and as a part of the
/// step.
constexpr double snap_resolutions = 64;
constexpr double snap_part = 1e-12;
/// A crossing within this part of a step comes at once.
constexpr double at_once_part = 1e-3;
/// After so many of those, with no sliding, the method's own error is what sends the guard back.
constexpr int most_returns = 4;
/// Drifts are measured over this part of the last step.
constexpr double drift_part = 1e-4;
/// A drift of fewer roundings than this is too small to judge by.
constexpr double roundings_of_a_drift = 100;
/// On the switch itself, a drift under this part of the jump between its sides is rest.
constexpr double rest_part = 1e-9;
/// A guard that strayed beyond its switch is clear of it at this many times that distance.
constexpr double clear_strays = 4;
/// Crossings pile up if this many take under such parts of the run so far, and of what is left.
constexpr int pile_size = 1000;
constexpr double pile_part_of_past = 1e-3;
constexpr double pile_part_of_rest = 1e-4;

std::optional<int> lower_level(std::optional<int> level, const Guard& guard) {
  return std::min(guard.level, level.value_or(guard.level));
}

}  // namespace

Branches::Branches(Evaluator& evaluator)
    : evaluator_(evaluator),
      watch_(*evaluator.system().watch),
      sides_(watch_.guards.size(), live),
      memories_(sides_.size()),
      values_(sides_.size()),
      rounding_(sides_.size()) {
  evaluator.freeze(sides_);
}

double Branches::side_of(std::size_t guard, double value) const {
  if (std::isnan(value)) return live;
  if (watch_.guards[guard].kind == Guard::Kind::sign) return value > 0 ? 1 : value < 0 ? -1 : 0;
  return std::abs(value) < most_floors ? std::floor(value) : live;
}

double Branches::margin(std::size_t guard, double value) const {
  const double side = sides_[guard];
  if (std::isnan(side) || std::isnan(value)) return 1;
  constexpr double vast = 1e150;  // keeps the locator's arithmetic finite
  value = std::clamp(value, -vast, vast);
  const double depth = watch_.guards[guard].kind == Guard::Kind::floor
                           ? std::min(value - side, side + 1 - value)
                       : side == 0 ? -std::abs(value)
                                   : side * value;
  // The switch itself belongs to one side.
  return depth == 0 && side_of(guard, value) != side ? -std::numeric_limits<double>::min() : depth;
}

double Branches::leeway(std::size_t guard, double value) const {
  const Memory& memory = memories_[guard];
  return margin(guard, value) + (memory.is_clear ? 0 : rounding_[guard] + memory.slack);
}

/// It only grows, so the caller clears it first.
void Branches::measure_rounding(const StateData& state) {
  std::vector<double> sizes(sides_.size());
  watch_.guard_sizes(state, sizes);
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    rounding_[i] = std::max({rounding_[i], std::isfinite(sizes[i]) ? guard_rounding * sizes[i] : 0,
                             std::numeric_limits<double>::min()});
  }
}

std::optional<int> Branches::settle(double t) {
  std::optional<int> level;
  // A guard may read the switches before it, or the Dirichlet data that they set.
  for (std::size_t round = 0; round <= sides_.size(); ++round) {
    const StateData& state = evaluator_.state_at(t, Limit::after);
    std::ranges::fill(rounding_, 0.0);
    measure_rounding(state);
    watch_.guard_values(state, values_);
    bool has_jumped = false;
    for (std::size_t i = 0; i < sides_.size(); ++i) {
      if (leeway(i, values_[i]) < 0) {
        level = lower_level(level, watch_.guards[i]);
        memories_[i] = {.crossings = memories_[i].crossings, .since = memories_[i].since};
        has_jumped = true;
      } else if (!std::isnan(sides_[i])) {
        continue;
      }
      sides_[i] = side_of(i, values_[i]);
      memories_[i].is_clear =
          !std::isnan(sides_[i]) && margin(i, values_[i]) > clear_roundings * rounding_[i];
    }
    if (!has_jumped) break;
    evaluator_.constrain_newest();
  }
  check_sliding(t);
  return level;
}

/// How far each guard moves in `span` by Euler's step on these sides, without its second order.
std::vector<double> Branches::drifts(double t, double span, std::span<const double> sides) {
  const std::span<const double> u = evaluator_.history().newest().values;
  Array rate(u.size());
  Array moved(u.size());
  evaluator_.freeze(sides);
  evaluator_.rate(t, Limit::after, u, nullptr, rate);
  std::vector<double> sums(sides.size());
  std::vector<double> values(sides.size());
  for (const auto& [part, weight] : {std::pair{0.0, -3.0}, {0.5, 4.0}, {1.0, -1.0}}) {
    for (std::size_t i = 0; i < u.size(); ++i) moved[i] = u[i] + part * span * rate[i];
    watch_.guard_values(evaluator_.state_at(t + part * span, Limit::after, moved), values);
    for (std::size_t i = 0; i < sums.size(); ++i) sums[i] += weight * values[i];
  }
  evaluator_.freeze(sides_);
  return sums;
}

/// Filippov's condition, for the guards that have just crossed. A solution that can rest on the
/// switch itself, as that of u' = -sign(u) does, is put there.
void Branches::check_sliding(double t) {
  std::vector<double> before = sides_;
  std::vector<double> on_switch = sides_;
  std::vector<std::size_t> crossed;
  for (std::size_t i = 0; i < sides_.size(); ++i) {
    if (std::isnan(memories_[i].previous)) continue;
    crossed.push_back(i);
    before[i] = std::exchange(memories_[i].previous, live);
    if (watch_.guards[i].kind == Guard::Kind::sign) on_switch[i] = 0;
  }
  if (crossed.empty()) return;
  evaluator_.look_ahead(t, t + last_step_, [&] { compare_drifts(t, crossed, before, on_switch); });
}

/// `before` and `on_switch` are the sides with the `crossed` guards moved there.
void Branches::compare_drifts(double t, std::span<const std::size_t> crossed,
                              std::span<const double> before, std::span<const double> on_switch) {
  double span = drift_part * last_step_;
  std::vector<double> old_drifts = drifts(t, span, before);
  std::vector<double> new_drifts = drifts(t, span, sides_);
  const auto moves = [&](std::size_t i) {
    return std::max(std::abs(old_drifts[i]), std::abs(new_drifts[i])) >
           roundings_of_a_drift * rounding_[i];
  };
  // A slow guard beside a large offset moves by no more than its rounding in the short span.
  if (std::ranges::none_of(crossed, moves)) {
    span = last_step_;
    old_drifts = drifts(t, span, before);
    new_drifts = drifts(t, span, sides_);
  }
  for (const std::size_t i : crossed) {
    const bool is_upwards = sides_[i] > before[i];
    if (!drifts_converge((is_upwards ? old_drifts : new_drifts)[i],
                         (is_upwards ? new_drifts : old_drifts)[i], rounding_[i]))
      continue;
    const double jump = std::abs(old_drifts[i] - new_drifts[i]);
    if (!(std::abs(drifts(t, span, on_switch)[i]) <= rounding_[i] + rest_part * jump))
      throw sliding_error(watch_.guards[i].term, t);
    sides_[i] = on_switch[i];
    memories_[i].slack = std::max(memories_[i].slack, 2 * std::abs(values_[i]));
  }
}

std::optional<double> Branches::search(const DenseOutput& step) {
  const double length = step.to - step.from;
  const auto& state_at = watch_.guards_read_past ? step.at : step.present_at;
  std::ranges::fill(rounding_, 0.0);
  for (const double t : {step.from, step.to}) {
    if (!std::ranges::all_of(memories_, &Memory::is_clear) || t == step.to)
      measure_rounding(state_at(t));
  }
  sightings_.assign(sides_.size(), {live, live, -infinity});
  const auto leeways = [&](double t, std::span<double> out) {
    watch_.guard_values(state_at(t), values_);
    for (std::size_t i = 0; i < sides_.size(); ++i) {
      out[i] = leeway(i, values_[i]);
      Sighting& seen = sightings_[i];
      seen.highest_margin = std::max(seen.highest_margin, margin(i, values_[i]));
      if (t == step.from) seen.at_start = values_[i];
      if (t == step.to) seen.at_end = values_[i];
    }
  };
  const double snap = snap_resolutions * step.resolution + snap_part * length;
  root_ = RootLocator(leeways, rounding_, snap / (2 * snap_resolutions)).first(step.from, step.to);
  if (!root_) return root_;

  last_step_ = length;
  is_at_once_ = *root_ - step.from < at_once_part * length;
  // Guards that cross together, as in a symmetric system, differ by rounding.
  for (const double t : {*root_, std::min(*root_ + snap, step.to)}) {
    watch_.guard_values(state_at(t), values_);
    for (std::size_t i = 0; i < sides_.size(); ++i) {
      if (leeway(i, values_[i]) < 0) sightings_[i].new_side = side_of(i, values_[i]);
    }
  }
  if (*root_ - step.from <= snap && length > 2 * snap) root_ = step.from;
  if (step.to - *root_ <= 2 * snap) root_ = step.to;
  watch_.guard_values(state_at(*root_), values_);
  for (std::size_t i = 0; i < sides_.size(); ++i) sightings_[i].at_root = values_[i];
  return root_;
}

void Branches::cross(std::size_t guard, double t, double side) {
  Memory& memory = memories_[guard];
  const Sighting& seen = sightings_[guard];
  const bool got_clear =
      seen.highest_margin >
      clear_roundings * rounding_[guard] + clear_strays * std::abs(margin(guard, seen.at_start));
  memory.returns = memory.is_clear || got_clear ? 0 : memory.returns + (is_at_once_ ? 1 : 0);
  const double overshoot = std::max(-margin(guard, seen.at_end), 0.0);
  const double least_overshoot = std::min(overshoot, std::exchange(memory.overshoot, overshoot));
  memory.previous = std::exchange(sides_[guard], side);
  memory.is_clear = false;
  memory.slack = 2 * std::max(-margin(guard, seen.at_root),
                              memory.returns >= most_returns ? least_overshoot : 0);
  if (std::isnan(side)) memory.previous = live;

  if (memory.crossings++ == 0) memory.since = t;
  if (memory.crossings < pile_size) return;
  memory.crossings = 0;
  const System& system = evaluator_.system();
  const double span = t - memory.since;
  if (span <= pile_part_of_past * (t - system.start) &&
      span <= pile_part_of_rest * std::abs(system.end.value_or(infinity) - t)) {
    throw SolveError(fmt::format(
        "the crossings of the switch {} pile up at t = {:.9g}, {} of them within {:.3g}; smooth "
        "it, as tanh(z/0.001) does sign(z)",
        watch_.guards[guard].term, t, pile_size, span));
  }
}

std::optional<int> Branches::advance() {
  std::optional<int> level;
  for (std::size_t i = 0; i < sides_.size(); ++i) {
    const Sighting& seen = sightings_[i];
    Memory& memory = memories_[i];
    const double value = root_ ? seen.at_root : seen.at_end;
    if (root_ && seen.new_side) {
      cross(i, *root_, *seen.new_side);
      level = lower_level(level, watch_.guards[i]);
    } else if (std::isnan(sides_[i]) || std::isnan(value)) {
      // A guard that is undefined, as in a branch not taken, leaves its switches live.
      sides_[i] = side_of(i, value);
    } else if (margin(i, value) >
               clear_roundings * rounding_[i] +
                   (memory.returns >= most_returns ? clear_strays * memory.slack : 0)) {
      memory = {.is_clear = true, .crossings = memory.crossings, .since = memory.since};
    }
  }
  return level;
}

bool Branches::transfer(const Archive& archive) {
  archive.require_version("branches", 1);
  std::string terms;
  for (const Guard& guard : watch_.guards) terms += guard.term + '\n';
  if (archive.is_reading() && !archive.has("switches")) return false;
  if (!archive.matches("switches", terms)) return false;
  archive.exactly("sides", sides_);
  archive.value("last_step", last_step_);
  const Archive guards = archive.part("guards");
  guards.column("previous", memories_, &Memory::previous);
  guards.column("is_clear", memories_, &Memory::is_clear);
  guards.column("slack", memories_, &Memory::slack);
  guards.column("returns", memories_, &Memory::returns);
  guards.column("overshoot", memories_, &Memory::overshoot);
  guards.column("crossings", memories_, &Memory::crossings);
  guards.column("since", memories_, &Memory::since);
  return true;
}

}  // namespace tarry
