#include "delays/history_function.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/archive.hpp"
#include "core/infinity.hpp"

namespace tarry {
namespace {

/// A time that is itself an unknown carries the error of the whole run, however short the step. It
/// may stray by this many tolerances of the time elapsed,
constexpr double tolerances_of_the_run = 10;
/// and by this many of the last few steps, whose errors no damping has reached.
constexpr double tolerances_of_recent_steps = 100;
constexpr double recent_steps = 20;

}  // namespace

HistoryFunction::HistoryFunction(const System& system, double tolerance, Faults& faults)
    : system_(system),
      tolerance_(tolerance),
      resolution_(system.resolution()),
      history_(system.layout.size(), resolution_),
      faults_(faults),
      step_start_(system.start),
      step_end_(system.start) {
  for (const Break& jump : system.jumps) jumps_.push_back(jump.t);
  std::ranges::sort(jumps_);
  breaks_.assign(jumps_.begin(), std::ranges::lower_bound(jumps_, system.start));
  breaks_.push_back(system.start);
}

double HistoryFunction::beside_jump(double t, Limit limit) const {
  if (jumps_.empty()) return t;
  const double near = resolution_.same_time(t);
  const auto jump = std::ranges::lower_bound(jumps_, t - near);
  if (jump == jumps_.end() || *jump > t + near) return t;
  const double nudge = std::max(near, std::numeric_limits<double>::min());
  return limit == Limit::before ? *jump - nudge : *jump + nudge;
}

void HistoryFunction::add_break(double t) {
  breaks_.erase(breaks_.begin(), std::ranges::lower_bound(breaks_, t - 2 * system_.max_delay()));
  if (breaks_.empty() || t > breaks_.back()) breaks_.push_back(t);
}

double HistoryFunction::step_within_jumps(double t, double shortest, double longest) const {
  double step = infinity;
  auto jump = std::ranges::upper_bound(jumps_, t - longest);
  if (jump == jumps_.begin() && jump != jumps_.end()) ++jump;
  for (; jump != jumps_.end() && jump[-1] - (t - shortest) < step; ++jump) {
    const double width = jump[0] - jump[-1];
    if (width > resolution_.clear_span(t))
      step = std::min(step, width / 2 + std::max(jump[-1] - (t - shortest), 0.0));
  }
  return step;
}

void HistoryFunction::begin_step(double from, double to) {
  step_start_ = from;
  step_end_ = to;
  latest_read_ = -infinity;
}

void HistoryFunction::transfer(const Archive& archive) {
  archive.numbers("rough_times", breaks_);
  archive.row("last_step", step_start_, step_end_);
  archive.value("evaluations", faults_.evaluations);
}

bool HistoryFunction::is_initial(double t, Limit limit) const {
  const double near = resolution_(t);
  return t < system_.start - near ||
         (t <= system_.start + near && limit == Limit::before && system_.history);
}

std::span<const double> HistoryFunction::clipped(std::span<const double> u,
                                                 std::span<double> scratch) const {
  if (!clips()) return u;
  for (std::size_t i = 0; i < u.size(); ++i) scratch[i] = clipped(u[i], i);
  return scratch.first(u.size());
}

std::span<const double> HistoryFunction::at(double t, Limit limit, std::span<double> scratch) {
  latest_read_ = std::max(latest_read_, t);
  if (!is_initial(t, limit)) return clipped(history_.at(t, limit, scratch), scratch);
  faults_.guarded(
      [&] { system_.history(std::min(beside_jump(t, limit), system_.start), scratch); });
  return scratch;
}

std::span<const double> HistoryFunction::within(double t, const Piece& piece, Limit limit,
                                                std::span<double> scratch) {
  const double near = resolution_.same_time(t);
  if (t > piece.from + near && t < piece.to - near) return at(t, limit, scratch);
  const bool is_low = t <= piece.from + near;
  const double edge = is_low ? piece.from : piece.to;
  const Limit side = is_low ? Limit::after : Limit::before;
  // A user's history may be anything beyond its piece, so it stays at its last value.
  if (is_initial(edge, side) || edge < history_.earliest())
    return at(std::max(edge, is_low ? t : edge), side, scratch);
  return clipped(history_.continued(edge, side, t, scratch), scratch);
}

void HistoryFunction::sample(const StateData& state, std::span<const std::size_t> entries,
                             std::span<const double> times, std::span<double> values) {
  History::Sampler computed(history_);
  const std::span<const double> present = state.present.owned;
  const double now = present.empty() ? infinity : state.t;
  early_slots_.clear();
  early_entries_.clear();
  early_times_.clear();
  for (std::size_t i = 0; i < entries.size(); ++i) {
    const double t = times[i];
    if (t == now) {
      values[i] = present[entries[i]];
    } else if (is_initial(t, state.limit)) {
      early_slots_.push_back(i);
      early_entries_.push_back(entries[i]);
      early_times_.push_back(std::min(beside_jump(t, state.limit), system_.start));
    } else {
      values[i] = clipped(computed(entries[i], t, state.limit), entries[i]);
      latest_read_ = std::max(latest_read_, t);
    }
  }
  if (early_slots_.empty()) return;
  early_values_.resize(early_slots_.size());
  faults_.guarded([&] { system_.history_at(early_entries_, early_times_, early_values_); });
  for (std::size_t i = 0; i < early_slots_.size(); ++i) values[early_slots_[i]] = early_values_[i];
}

double HistoryFunction::admit_doubtful(const Lag& lag, double t, double time) {
  using Kind = Faults::Fault::Kind;
  const double near = resolution_.same_computed_time(t);
  // An argument that depends on the solution shares its error, and at a stage a far larger one.
  const bool is_exact = lag.kind == Lag::Kind::time;
  const bool is_stage = t > step_start_ + near && t < step_end_ - near;
  double slack = near;
  if (!is_exact) {
    const double elapsed = std::abs(t - system_.start);
    const double recent = std::min(elapsed, recent_steps * step_length());
    slack += tolerance_ * (tolerances_of_the_run * elapsed + tolerances_of_recent_steps * recent);
  }
  if (is_stage && lag.reads_present) slack = infinity;

  const auto report = [&](Kind kind, const std::string& cause) {
    faults_.report(t, kind, fmt::format("at t = {:.9g}, {} {}", t, lag.term, cause));
  };
  if (!std::isfinite(time)) {
    report(Kind::argument, "has a time that is infinite or undefined");
    return std::max(std::min(t, step_start_), lag.earliest);
  }
  if (time > t + slack) report(Kind::argument, "reads the future, where nothing is known");
  if (time < lag.earliest - slack) {
    report(Kind::missing_data, fmt::format("reads t = {:.9g}, {}", time, lag.earliest_reason));
  }
  if (t - time > lag.longest + slack) {
    report(Kind::argument,
           fmt::format("has a delay that outgrows the kept past, which is {:.9g} long: {}",
                       lag.longest, lag.longest_origin));
  }
  const double lowest = std::max(lag.earliest, std::min(t, step_start_) - lag.longest);
  return std::max(std::min(time, std::max(t, is_exact ? t : step_end_)), lowest);
}

}  // namespace tarry
