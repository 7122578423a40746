#include "solver/root_locator.hpp"

#include <algorithm>
#include <boost/math/tools/minima.hpp>
#include <boost/math/tools/toms748_solve.hpp>
#include <cmath>
#include <limits>
#include <numeric>

#include "core/infinity.hpp"

namespace tarry {
namespace {

/// (1 - cos(k pi/8))/2
constexpr std::array chebyshev_points{0.0,          0.03806023374, 0.1464466094, 0.3086582838, 0.5,
                                      0.6913417162, 0.8535533906,  0.9619397663, 1.0};
/// Bounds the work on a margin that no halving resolves.
constexpr int most_halvings = 256;
/// The same for narrowing a bracket, which halves it at least once in four iterations.
constexpr std::uintmax_t most_iterations = 300;
/// A margin that starts below this part of its next sample starts on its root, and not in a dip.
constexpr double on_root = 1e-6;
/// A margin is clear if it lies this many times its own range above zero. The samples need then see
/// only the foot of a dip.
constexpr double clear_ranges = 16;

}  // namespace

double RootLocator::margin(std::size_t which, double t) {
  margins_(t, row_);
  return row_[which];
}

/// Samples of a fast oscillation nearly always turn more than once. That matters only near zero.
bool RootLocator::is_unresolved(const Samples& values, double noise) {
  int turns = 0;
  double last = 0;
  for (std::size_t k = 1; k < samples; ++k) {
    const double rise = values[k] - values[k - 1];
    if (std::abs(rise) <= noise) continue;
    if (last != 0 && (rise > 0) != (last > 0)) ++turns;
    last = rise;
  }
  const auto [least, most] = std::ranges::minmax(values);
  return turns > 1 && least < 2 * (most - least);
}

/// A convex function lies above its secants beyond their ends, so they show whether a dip could
/// reach zero, also where it is a kink.
std::optional<double> RootLocator::bottom_of_dip(std::size_t which, const Samples& times,
                                                 const Samples& values, std::size_t at) {
  const std::size_t left = at > 0 ? at - 1 : at;
  const std::size_t right = at + 1 < samples ? at + 1 : at;
  if (values[at] < 0 || values[at] > values[left] || values[at] > values[right])
    return std::nullopt;
  if (at == 0 && values[0] <= on_root * values[1] + 2 * noise_[which]) return std::nullopt;
  const auto secant = [&](std::size_t far, std::size_t near, std::size_t to) {
    return std::lerp(values[far], values[near],
                     (times[to] - times[far]) / (times[near] - times[far]));
  };
  const double lowest = at == left    ? secant(2, 1, 0)
                        : at == right ? secant(at - 2, at - 1, at)
                                      : std::min(secant(left, at, right), secant(right, at, left));
  if (!(lowest < 0) || values[at] - lowest <= noise_[which]) return std::nullopt;
  const auto time = [&](double x) { return std::lerp(times[left], times[right], x); };
  const auto [x, bottom] =
      boost::math::tools::brent_find_minima([&](double part) { return margin(which, time(part)); },
                                            0.0, 1.0, std::numeric_limits<double>::digits / 2);
  return bottom < 0 ? std::optional(time(x)) : std::nullopt;
}

double RootLocator::narrow(double inside, double outside, bool is_at_start) {
  margins_(outside, row_);
  const std::vector<double> at_outside = row_;
  // Zero counts as inside, so it must not end the iteration.
  const auto least = [&](double t) {
    margins_(t, row_);
    double found = infinity;
    for (std::size_t i = 0; i < row_.size(); ++i)
      found = at_outside[i] < 0 ? std::min(found, row_[i]) : found;
    return found == 0 ? std::numeric_limits<double>::min() : found;
  };
  // A margin that starts on its root may rise before it falls, and then the later root is meant.
  while (is_at_start && outside - inside > resolution_) {
    const double nearer = inside + (outside - inside) / 4;
    is_at_start = least(nearer) < 0;
    (is_at_start ? outside : inside) = nearer;
  }
  if (outside - inside <= resolution_) return outside;
  const double above = least(inside);
  const double below = least(outside);
  if (!(above > 0 && below < 0)) return above < 0 ? inside : outside;
  std::uintmax_t iterations = most_iterations;
  const auto is_close = [&](double a, double b) { return b - a <= resolution_; };
  return boost::math::tools::toms748_solve(least, inside, outside, above, below, is_close,
                                           iterations)
      .second;
}

bool RootLocator::is_clear(double from, double to) {
  std::vector extremes(row_.size(), std::pair{infinity, -infinity});
  for (std::size_t k = 0; k < samples; k += 2) {
    margins_(std::lerp(from, to, chebyshev_points[k]), row_);
    for (std::size_t i = 0; i < row_.size(); ++i) {
      auto& [least, most] = extremes[i];
      least = std::min(least, row_[i]);
      most = std::max(most, row_[i]);
      if (!(row_[i] >= 0 && least >= clear_ranges * (most - least))) return false;
    }
  }
  return true;
}

std::optional<double> RootLocator::first(double from, double to) {
  Samples times{};
  std::vector<Samples> values(row_.size());
  std::size_t first_outside = samples;
  for (std::size_t k = 0; k < samples; ++k) {
    times[k] = std::lerp(from, to, chebyshev_points[k]);
    margins_(times[k], row_);
    for (std::size_t i = 0; i < row_.size(); ++i) {
      values[i][k] = row_[i];
      if (row_[i] < 0) first_outside = std::min(first_outside, k);
    }
    if (first_outside == 0) return from;
  }
  const bool is_divisible = times[1] - from > resolution_;
  for (std::size_t i = 0; i < row_.size() && is_divisible; ++i) {
    if (!is_unresolved(values[i], noise_[i]) || ++halvings_ > most_halvings) continue;
    const double middle = std::midpoint(from, to);
    const auto early = first(from, middle);
    return early ? early : first(middle, to);
  }

  double outside = first_outside < samples ? times[first_outside] : infinity;
  for (std::size_t i = 0; i < row_.size() && is_divisible; ++i) {
    for (std::size_t k = 0; k < samples && k <= first_outside; ++k)
      outside = std::min(outside, bottom_of_dip(i, times, values[i], k).value_or(infinity));
  }
  if (outside == infinity) return std::nullopt;
  if (outside <= from) return from;
  const double inside = *std::prev(std::ranges::lower_bound(times, outside));
  return narrow(inside, outside, inside == from);
}

}  // namespace tarry
