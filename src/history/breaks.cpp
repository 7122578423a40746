#include "history/breaks.hpp"

#include <algorithm>

#include "core/archive.hpp"

namespace tarry {
namespace {

/// Beyond this many descendants of one break, restarts cost more than error control does.
constexpr std::size_t most_descendants = 400;
constexpr std::size_t most_neutral_breaks = 2000;

/// The highest level up to `wanted` at which a kink has few enough descendants.
int affordable_level(const std::vector<Breaks::Propagation>& echoes, int wanted,
                     Resolution resolution, StopBudget budget) {
  std::vector<double> sums{0};
  for (int level = 2; level <= wanted; ++level) {
    const std::size_t parents = sums.size();
    for (std::size_t i = 0; i < parents; ++i) {
      for (const Breaks::Propagation& echo : echoes) {
        if (echo.drives) sums.push_back(sums[i] + echo.lag);
      }
    }
    std::ranges::sort(sums);
    const auto repeats =
        std::ranges::unique(sums, [=](double a, double b) { return b - a <= resolution(b); });
    sums.erase(repeats.begin(), repeats.end());
    // The new ones lie within level - 1 spans of the longest delay.
    const double in_a_span = static_cast<double>(sums.size() - parents) / (level - 1);
    if (in_a_span > (level == 2 ? budget.at_level_two : budget.at_higher_levels)) return level - 1;
    if (sums.size() > most_descendants) return std::max(level - 1, 2);
  }
  return wanted;
}

}  // namespace

Breaks::Breaks(std::vector<Propagation> echoes, int highest_level, Resolution resolution,
               double start, const std::vector<Break>& known, StopBudget budget)
    : echoes_(std::move(echoes)),
      resolution_(resolution),
      highest_level_(affordable_level(echoes_, highest_level, resolution, {})),
      highest_echo_(highest_level_) {
  const double earliest = start - resolution_(start);
  for (const auto [t, level] : known) {
    if (t < earliest) {
      echo(t, level, earliest);
    } else {
      add(t, level);
    }
  }
  // The budget spares the first return of a break in the initial history: error control could miss
  // a narrow feature there. It also needs levels to measure roughness, so all delays must smooth.
  if (std::ranges::all_of(echoes_, &Propagation::smooths))
    highest_echo_ = affordable_level(echoes_, highest_level_, resolution, budget);
}

void Breaks::add(long double t, int level) {
  if (level > highest_level_) return;
  const double near = resolution_(static_cast<double>(t));
  const auto same = ahead_.lower_bound(t - near);
  if (same != ahead_.end() && same->first <= t + near) {
    same->second = std::min(same->second, level);
  } else {
    ahead_.emplace(t, level);
  }
}

void Breaks::echo(long double t, int level, double not_before) {
  // Several delays that do not smooth would multiply the list without end.
  const bool is_crowded = ahead_.size() > most_descendants / 4;
  // Error control pays so much for a jump of the slope that far more are worth their stops.
  const bool drops_neutral = has_faded_ || ahead_.size() > most_neutral_breaks;
  for (const auto [lag, smooths, drives, is_neutral] : echoes_) {
    if (!drives) {
      if (level <= (is_neutral ? 1 : 0) && t + lag >= not_before) add(t + lag, highest_level_);
      continue;
    }
    const bool is_smoothed = is_neutral ? drops_neutral || level == 0 : smooths || is_crowded;
    const int returning = is_smoothed ? level + 1 : level;
    if (t + lag >= not_before && returning <= highest_echo_) add(t + lag, returning);
  }
}

std::optional<Break> Breaks::next() const {
  if (ahead_.empty()) return std::nullopt;
  return Break{static_cast<double>(ahead_.begin()->first), ahead_.begin()->second};
}

std::optional<int> Breaks::pass(double t) {
  std::optional<int> lowest;
  const double reached = t + resolution_.same_time(t);
  while (!ahead_.empty() && ahead_.begin()->first <= reached) {
    const auto [when, level] = *ahead_.begin();
    ahead_.erase(ahead_.begin());
    echo(when, level, reached);
    lowest = std::min(level, lowest.value_or(level));
  }
  return lowest;
}

void Breaks::transfer(const Archive& archive, double t) {
  int stored_level = highest_echo_;
  archive.value("highest_level", stored_level);
  std::vector<double> table;
  for (const auto& [when, level] : ahead_) {
    const auto rounded = static_cast<double>(when);
    table.insert(table.end(),
                 {rounded, static_cast<double>(when - rounded), static_cast<double>(level)});
  }
  archive.numbers("ahead", table, 3);
  if (!archive.is_reading()) return;

  const double reached = t + resolution_.same_time(t);
  // A method of higher order must stop at breaks that the last one did not track.
  while (highest_echo_ > stored_level && next() && next()->t <= reached) pass(next()->t);
  const std::map<long double, int> known(ahead_.upper_bound(reached), ahead_.end());
  ahead_.clear();
  for (std::size_t row = 0; row < table.size(); row += 3)
    add(static_cast<long double>(table[row]) + table[row + 1], static_cast<int>(table[row + 2]));
  for (const auto& [when, level] : known) add(when, level);
}

void transfer(const Archive& archive, std::string_view name, std::vector<Break>& breaks) {
  std::vector<double> table;
  for (const auto [t, level] : breaks) table.insert(table.end(), {t, static_cast<double>(level)});
  archive.numbers(name, table, 2);
  breaks.clear();
  for (std::size_t row = 0; row < table.size(); row += 2)
    breaks.push_back({table[row], static_cast<int>(table[row + 1])});
}

}  // namespace tarry
