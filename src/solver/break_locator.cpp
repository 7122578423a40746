#include "solver/break_locator.hpp"

#include <algorithm>
#include <cmath>

#include "core/archive.hpp"
#include "core/infinity.hpp"
#include "solver/root_locator.hpp"

namespace tarry {
namespace {

/// Each delay multiplies the breaks of every level. Beyond this many, only the roughest are sought.
constexpr double most_descendants = 400;
/// Delays that leave their pieces within this part of a searched span leave together.
constexpr double together_part = 2.5e-10;
/// An argument is at the end of its piece within this part of a span before it is clearly beyond.
constexpr double exit_part = 1e-3;
/// The margin at an end that a piece does not have. Any constant above zero serves.
constexpr double open_margin = 1;
/// A delay under this part of the time elapsed is about to vanish. It counts as smoothing, since
/// breaks that are never smoothed would pile up without end before it does.
constexpr double vanishing_part = 1e-4;

}  // namespace

BreakLocator::BreakLocator(Evaluator& evaluator, int highest_level, const std::vector<Break>& known)
    : evaluator_(evaluator),
      resolution_(evaluator.system().resolution()),
      highest_level_(highest_level),
      passed_(evaluator.system().delays.size()),
      arguments_(passed_.size()) {
  const std::vector<Lag>& lags = evaluator.system().delays;
  for (std::size_t i = 0; i < lags.size(); ++i) {
    if (lags[i].is_tracked()) tracked_.push_back(i);
    depends_on_solution_ = depends_on_solution_ || lags[i].kind == Lag::Kind::state;
  }
  while (highest_level_ > 2 &&
         std::pow(static_cast<double>(lags.size()), highest_level_ - 1) > most_descendants)
    --highest_level_;
  std::vector<Break> sorted = known;
  std::ranges::sort(sorted, {}, &Break::t);
  for (const Break& point : sorted) watch(point);
}

void BreakLocator::watch(const Break& point) {
  // A neutral delay brings a break back at its own level.
  const int least_returning = point.level + (evaluator_.system().reads_slopes ? 0 : 1);
  if (tracked_.empty() || least_returning > highest_level_) return;
  if (!watched_.empty() && point.t - watched_.back().t <= resolution_.same_computed_time(point.t)) {
    watched_.back().level = std::min(watched_.back().level, point.level);
    return;
  }
  watched_.push_back(point);
  for (const std::size_t lag : tracked_) evaluator_.confine(lag, piece(lag));
}

Piece BreakLocator::piece(std::size_t lag) const {
  const std::size_t passed = passed_[lag];
  return {passed > 0 ? watched_[passed - 1].t : -infinity,
          passed < watched_.size() ? watched_[passed].t : infinity};
}

void BreakLocator::place(double t) {
  if (!is_active()) return;
  // One at a time, since a delay may read the value of an earlier one.
  for (const std::size_t lag : tracked_) {
    if (std::ranges::count(just_crossed_, lag) > 0) continue;
    if (depends_on_solution_ || lag == tracked_.front() || !just_crossed_.empty())
      evaluator_.find_arguments(t, Limit::after, arguments_);
    const double reached = arguments_[lag] + resolution_.same_computed_time(arguments_[lag]);
    if (std::isnan(reached)) continue;
    passed_[lag] = static_cast<std::size_t>(
        std::ranges::upper_bound(watched_, reached, {}, &Break::t) - watched_.begin());
    evaluator_.confine(lag, piece(lag));
  }
  just_crossed_.clear();
}

void BreakLocator::begin_search(double from) {
  leaving_.clear();
  search_start_ = from;
  ends_.clear();
  for (const std::size_t lag : tracked_) {
    const auto [low, high] = piece(lag);
    ends_.push_back(low);
    ends_.push_back(high);
  }
  rounding_.resize(ends_.size());
  margins_.resize(ends_.size());
  for (std::size_t i = 0; i < ends_.size(); ++i)
    rounding_[i] = std::isfinite(ends_[i]) ? resolution_.same_computed_time(ends_[i]) : 0;
}

void BreakLocator::find_margins(double t, std::span<double> margins) {
  const bool is_start = t == search_start_;
  evaluator_.find_arguments(t, is_start ? Limit::after : Limit::before, arguments_);
  for (std::size_t i = 0; i < margins.size(); ++i) {
    const double argument = arguments_[tracked_[i / 2]];
    const double inside = i % 2 == 0 ? argument - ends_[i] : ends_[i] - argument;
    margins[i] = inside == infinity ? open_margin : inside + rounding_[i];
    // An argument that has just crossed may still lie a little on the old side.
    if (is_start) margins[i] = std::max(margins[i], 0.0);
  }
}

void BreakLocator::find_leavers(double from, double to) {
  std::vector<double> at_end(rounding_.size());
  find_margins(to, at_end);
  for (std::size_t i = 0; i < at_end.size(); ++i) {
    if (!(at_end[i] < 0)) continue;
    const auto exact_margin = [&](double t, std::span<double> out) {
      find_margins(t, margins_);
      out[0] = margins_[i] - rounding_[i];
    };
    RootLocator locator(exact_margin, {&rounding_[i], 1}, resolution_(to) / 2);
    leaving_.push_back({tracked_[i / 2], i % 2 == 1, locator.first(from, to).value_or(to)});
  }
}

std::optional<double> BreakLocator::search(double from, double to, std::int64_t parts) {
  begin_search(from);
  const double span = (to - from) / static_cast<double>(parts);
  const auto together = [&](double t) {
    return together_part * span + resolution_.same_computed_time(t);
  };
  for (std::int64_t part = 0; part < parts && leaving_.empty(); ++part) {
    const double start = from + static_cast<double>(part) * span;
    const double end = part + 1 == parts ? to : start + span;
    RootLocator locator([this](double t, std::span<double> out) { find_margins(t, out); },
                        rounding_, resolution_(end) / 2);
    const auto outside = locator.is_clear(start, end) ? std::nullopt : locator.first(start, end);
    if (!outside) continue;
    const double inside = std::max(*outside - exit_part * span, from);
    find_leavers(inside, std::min(*outside + together(*outside), to));
    if (leaving_.empty()) find_leavers(inside, *outside);
  }
  if (leaving_.empty()) return std::nullopt;
  const double first = std::ranges::min(leaving_, {}, &Exit::t).t;
  std::erase_if(leaving_, [&](const Exit& exit) { return exit.t > first + together(first); });
  return first;
}

std::optional<double> BreakLocator::predict(double from, double to) {
  begin_search(from);
  find_margins(to, margins_);
  const bool is_outside = std::ranges::any_of(margins_, [](double margin) { return margin < 0; });
  return is_outside ? search(from, to) : std::nullopt;
}

int BreakLocator::cross() {
  // With neutral delays the highest level is watched too, so the last of a line must lie above it.
  int lowest = highest_level_ + (evaluator_.system().reads_slopes ? 1 : 0);
  for (const auto& [lag, is_upwards, t] : leaving_) {
    const Break& crossed = watched_[is_upwards ? passed_[lag]++ : --passed_[lag]];
    const bool smooths = evaluator_.system().delays[lag].smooths ||
                         t - crossed.t < vanishing_part * (t - evaluator_.system().start);
    // A jump of u sends no impulse through a delayed slope.
    const int least = evaluator_.system().delays[lag].is_slope ? 1 : 0;
    lowest = std::min(lowest, std::max(crossed.level + (smooths ? 1 : 0), least));
    evaluator_.confine(lag, piece(lag));
    just_crossed_.push_back(lag);
  }
  return lowest;
}

void BreakLocator::transfer(const Archive& archive) {
  archive.require_version("break_locator", 1);
  const std::vector<Break> known = watched_;
  tarry::transfer(archive, "watched", watched_);
  const auto transfer_counts = [&](std::string_view name, std::vector<std::size_t>& counts) {
    std::vector<double> list(counts.begin(), counts.end());
    archive.numbers(name, list);
    counts.assign(list.begin(), list.end());
  };
  transfer_counts("passed", passed_);
  transfer_counts("just_crossed", just_crossed_);
  // Fixed steps find a crossing long before they reach it.
  std::vector<double> exits;
  for (const auto& [lag, is_upwards, t] : leaving_)
    exits.insert(exits.end(), {static_cast<double>(lag), is_upwards ? 1.0 : 0.0, t});
  archive.numbers("leaving", exits, 3);
  if (!archive.is_reading()) return;
  leaving_.clear();
  for (std::size_t row = 0; row < exits.size(); row += 3)
    leaving_.push_back({static_cast<std::size_t>(exits[row]), exits[row + 1] != 0, exits[row + 2]});
  if (passed_.size() != arguments_.size()) archive.refuse("is damaged: it lacks some delays");
  // A method of higher order watches more than the last one did, and restarts by placing anew.
  for (const Break& point : known) {
    const auto place = std::ranges::lower_bound(
        watched_, point.t - resolution_.same_computed_time(point.t), {}, &Break::t);
    if (place != watched_.end() && place->t <= point.t + resolution_.same_computed_time(point.t))
      continue;
    watched_.insert(place, point);
    just_crossed_.clear();
  }
  for (const std::size_t lag : tracked_) evaluator_.confine(lag, piece(lag));
}

}  // namespace tarry
