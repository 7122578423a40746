#include "solver/break_locator.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/archive.hpp"
#include "core/infinity.hpp"
#include "solver/root_locator.hpp"

namespace tarry {
namespace {

/// Each delay multiplies the breaks of every level. Beyond this many, only the roughest are sought.
constexpr double most_descendants = 400;
/// Delays that leave their pieces within this part of a sample's span leave together.
constexpr double together_part = 1e-9;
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
  if (tracked_.empty() || point.level >= highest_level_) return;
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

double BreakLocator::locate(std::size_t lag, bool is_upwards, double from, double to,
                            Limit at_from) {
  const Piece own = piece(lag);
  std::vector<double> arguments(arguments_.size());
  const auto margin = [&](double t, std::span<double> out) {
    evaluator_.find_arguments(t, t == from ? at_from : Limit::before, arguments);
    out[0] = is_upwards ? own.to - arguments[lag] : arguments[lag] - own.from;
  };
  const std::array noise{resolution_.same_computed_time(is_upwards ? own.to : own.from)};
  return RootLocator(margin, noise, resolution_(to) / 2).first(from, to).value_or(to);
}

std::optional<double> BreakLocator::search(double from, double to, std::int64_t samples) {
  leaving_.clear();
  double before = from;
  for (std::int64_t sample = 1; sample <= samples && leaving_.empty(); ++sample) {
    const double t = sample == samples ? to
                                       : from + (to - from) * static_cast<double>(sample) /
                                                    static_cast<double>(samples);
    evaluator_.find_arguments(t, Limit::before, arguments_);
    for (const std::size_t lag : tracked_) {
      const auto [low, high] = piece(lag);
      const double argument = arguments_[lag];
      const double near = resolution_.same_computed_time(argument);
      if (!(argument > high + near || argument < low - near)) continue;
      const bool is_upwards = argument > high;
      leaving_.push_back(
          {lag, is_upwards,
           locate(lag, is_upwards, before, t, sample == 1 ? Limit::after : Limit::before)});
    }
    before = t;
  }
  if (leaving_.empty()) return std::nullopt;
  const double first = std::ranges::min(leaving_, {}, &Exit::t).t;
  const double together = together_part * (to - from) / static_cast<double>(samples) +
                          resolution_.same_computed_time(first);
  std::erase_if(leaving_, [&](const Exit& exit) { return exit.t > first + together; });
  return first;
}

int BreakLocator::cross() {
  int lowest = highest_level_;
  for (const auto& [lag, is_upwards, t] : leaving_) {
    const Break& crossed = watched_[is_upwards ? passed_[lag]++ : --passed_[lag]];
    const bool smooths = evaluator_.system().delays[lag].smooths ||
                         t - crossed.t < vanishing_part * (t - evaluator_.system().start);
    lowest = std::min(lowest, crossed.level + (smooths ? 1 : 0));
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
