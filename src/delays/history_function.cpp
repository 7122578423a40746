#include "delays/history_function.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "algebra/lanes.hpp"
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

/// A cache line or a vector holds so many entries, so picking one costs as much as taking them all.
constexpr std::size_t entries_for_the_price_of_one = 8;

/// The latest of `times` that is not `now`.
TARRY_VECTORISED double latest_but(double now, std::span<const double> times) {
  Narrow lanes = Narrow{} - infinity;
  std::size_t i = 0;
  for (; i + lane_count<Narrow> <= times.size(); i += lane_count<Narrow>) {
    const auto next = load<Narrow>(&times[i]);
    lanes = next != now && next > lanes ? next : lanes;
  }
  double latest = std::max({lanes[0], lanes[1], lanes[2], lanes[3]});
  for (; i < times.size(); ++i) latest = times[i] == now ? latest : std::max(latest, times[i]);
  return latest;
}

TARRY_VECTORISED bool are_plain(const Lag& lag, double t, std::span<const double> times) {
  std::size_t plain = 0;
  for (const double time : times) plain += HistoryFunction::is_plain(lag, t, time) ? 1 : 0;
  return plain == times.size();
}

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
                                                 std::span<double> scratch,
                                                 Selection selection) const {
  if (!clips()) return u;
  const auto clip = [&](std::size_t entry) { scratch[entry] = clipped(u[entry], entry); };
  if (selection.is_all()) {
    for (std::size_t i = 0; i < u.size(); ++i) clip(i);
  } else {
    selection.for_each(u.size(), clip);
  }
  return scratch.first(u.size());
}

HistoryFunction::Selection HistoryFunction::selection_for(const Lag& lag) const {
  const std::size_t stride = system_.layout.order().stride();
  const bool pays = entries_for_the_price_of_one * lag.components.size() <= stride;
  return {lag.components, pays ? stride : 0};
}

std::span<const double> HistoryFunction::at(double t, Limit limit, std::span<double> scratch,
                                            Selection selection) {
  latest_read_ = std::max(latest_read_, t);
  if (!is_initial(t, limit))
    return clipped(history_.at(t, limit, scratch, selection), scratch, selection);
  faults_.guarded([&] {
    const double when = std::min(beside_jump(t, limit), system_.start);
    if (selection.is_all() || !system_.history_of) return system_.history(when, scratch);
    for (const std::size_t component : selection.components)
      system_.history_of(when, component, scratch);
  });
  return scratch;
}

std::span<const double> HistoryFunction::within(double t, const Piece& piece, Limit limit,
                                                std::span<double> scratch, Selection selection) {
  const double near = resolution_.same_time(t);
  if (t > piece.from + near && t < piece.to - near) return at(t, limit, scratch, selection);
  const bool is_low = t <= piece.from + near;
  const double edge = is_low ? piece.from : piece.to;
  const Limit side = is_low ? Limit::after : Limit::before;
  // A user's history may be anything beyond its piece, so it stays at its last value.
  if (is_initial(edge, side) || edge < history_.earliest())
    return at(std::max(edge, is_low ? t : edge), side, scratch, selection);
  return clipped(history_.continued(edge, side, t, scratch, selection), scratch, selection);
}

void HistoryFunction::sample(const StateData& state, std::span<const std::size_t> entries,
                             std::span<const double> times, std::span<double> values) {
  History::Sampler computed(history_);
  const std::span<const double> present = state.present.owned;
  const double now = present.empty() ? infinity : state.t;
  latest_read_ = std::max(latest_read_, latest_but(now, times));
  const double clearly_initial =
      std::min(system_.start - resolution_.same_time(system_.start), now);
  early_runs_.clear();
  early_entries_.clear();
  early_times_.clear();
  // Neighbours mostly read nearly the same time, so they are answered in runs.
  for (std::size_t i = 0, end = 1; i < entries.size(); i = end++) {
    if (times[i] == now) {
      values[i] = present[entries[i]];
    } else if (is_initial(times[i], state.limit)) {
      while (end < times.size() && times[end] < clearly_initial) ++end;
      early_runs_.push_back(values.subspan(i, end - i));
      early_entries_.insert(early_entries_.end(), entries.data() + i, entries.data() + end);
      early_times_.insert(early_times_.end(), times.data() + i, times.data() + end);
    } else {
      end = i + computed.answer_run(entries.subspan(i), times.subspan(i), state.limit, now,
                                    values.subspan(i));
      for (std::size_t k = i; clips() && k < end; ++k) values[k] = clipped(values[k], entries[k]);
    }
  }
  if (early_runs_.empty()) return;
  for (std::size_t i = 0; !jumps_.empty() && i < early_times_.size(); ++i)
    early_times_[i] = beside_jump(early_times_[i], state.limit);
  for (double& t : early_times_) t = std::min(t, system_.start);
  early_values_.resize(early_times_.size());
  faults_.guarded([&] { system_.history_at(early_entries_, early_times_, early_values_); });
  const double* next = early_values_.data();
  for (const std::span<double> run : early_runs_) {
    std::copy_n(next, run.size(), run.begin());
    next += run.size();
  }
}

void HistoryFunction::admit(const Lag& lag, const StateData& state, std::span<double> times) {
  if (are_plain(lag, state.t, times)) return;
  for (double& time : times) time = admit(lag, state, time);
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
