#include "io/observations/period.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace tarry {
namespace {

constexpr std::size_t least_cycles = 3;
constexpr std::size_t most_crossings_in_a_cycle = 32;
constexpr double period_tolerance = 0.02;
constexpr double rounding_noise = 1e-10;

using Curve = std::span<const Arc>;

/// The third derivative within the arc `i`, with its length as the unit of time. It comes from the
/// neighbours' curvatures, and is zero unless both agree on its sign, which they do not beside a
/// kink.
double third_derivative(Curve curve, std::size_t i) {
  if (i < 2 || i + 1 >= curve.size()) return 0;
  const Parabola own{curve[i - 1], curve[i]};
  const auto change_to = [&](const Parabola& other) {
    const double ratio = other.length() / own.length();
    return 16 * (own.bulge() - other.bulge() / (ratio * ratio)) / (1 + ratio);
  };
  const double before = -change_to({curve[i - 2], curve[i - 1]});
  const double after = change_to({curve[i], curve[i + 1]});
  // The harmonic mean follows the lesser.
  const bool agree = std::min(before, after) > 0 || std::max(before, after) < 0;
  return agree ? 2 / (1 / before + 1 / after) : 0;
}

/// Where the arc `i`, which begins below `level` and does not end below it, rises through it.
double time_of_rise(Curve curve, std::size_t i, double level) {
  const Parabola arc{curve[i - 1], curve[i]};
  // In units of the whole rise, this solves x + c x (1 - x) = gap.
  const double rise = arc.to.value - arc.from.value;
  const double c = 4 * arc.bulge() / rise;
  const auto solve = [&](double gap) {
    const double root = std::sqrt(std::max((1 + c) * (1 + c) - 4 * c * gap, 0.0));
    return gap > 0 ? std::min(2 * gap / (1 + c + root), 1.0) : 0;
  };
  const double x = solve((level - arc.from.value) / rise);
  const double cubic = third_derivative(curve, i) / 12 * x * (1 - x) * (1 - 2 * x);
  return arc.from.t + solve((level - cubic - arc.from.value) / rise) * arc.length();
}

std::vector<double> upward_crossings(Curve curve, double level) {
  std::vector<double> crossings;
  for (std::size_t i = 1; i < curve.size(); ++i) {
    if (curve[i - 1].value < level && curve[i].value >= level)
      crossings.push_back(time_of_rise(curve, i, level));
  }
  return crossings;
}

/// The mean time from a crossing to the one `stride` later, if that time is always about the same.
std::optional<double> regular_spacing(std::span<const double> crossings, std::size_t stride) {
  const std::size_t cycles = (crossings.size() - 1) / stride;
  const double spacing = (crossings[cycles * stride] - crossings[0]) / static_cast<double>(cycles);
  for (std::size_t i = stride; i < crossings.size(); ++i) {
    if (std::abs(crossings[i] - crossings[i - stride] - spacing) > period_tolerance * spacing)
      return std::nullopt;
  }
  return spacing;
}

double mean_of(Curve curve) {
  const double duration = curve.back().t - curve.front().t;
  double mean = 0;
  for (std::size_t i = 1; i < curve.size(); ++i)
    mean += (curve[i].t - curve[i - 1].t) / duration * curve[i].mean;
  return mean;
}

/// Compares the curve with itself a `period` earlier. Integrals are used, because a sharp front
/// that comes a little early gives a large difference at a single point.
bool repeats_after(Curve curve, double period) {
  const double centre = mean_of(curve);
  double mismatch = 0;
  double swing = 0;
  // The midpoint rule, between the ends of the arcs of both.
  double t = curve[0].t + period;
  auto now = std::ranges::upper_bound(curve, t, {}, &Arc::t);
  for (auto before = curve.begin() + 1; now != curve.end();) {
    const double next = std::min(now->t, before->t + period);
    const double middle = t + (next - t) / 2;
    const double value = Parabola{now[-1], *now}.at(middle);
    mismatch += (next - t) * std::abs(value - Parabola{before[-1], *before}.at(middle - period));
    swing += (next - t) * std::abs(value - centre);
    ++(next == now->t ? now : before);
    t = next;
  }
  return mismatch <= period_tolerance * swing;
}

std::optional<double> period_at_level(Curve curve, double level) {
  const std::vector<double> crossings = upward_crossings(curve, level);
  for (std::size_t stride = 1;
       stride <= most_crossings_in_a_cycle && least_cycles * stride < crossings.size(); ++stride) {
    const std::optional<double> spacing = regular_spacing(crossings, stride);
    if (spacing && repeats_after(curve, *spacing)) return spacing;
  }
  return std::nullopt;
}

}  // namespace

std::optional<double> find_period(Curve curve, const Ripples& ripples) {
  if (curve.empty()) return std::nullopt;
  double min = curve[0].value;
  double max = min;
  for (const Arc& arc : curve) {
    min = std::min(min, arc.value);
    max = std::max(max, arc.value);
  }
  const double size = std::max(-min, max);
  if (max - min <= rounding_noise * size) return std::nullopt;
  // A lesser peak that grazes one level is caught in some cycles and missed in others, which can
  // suggest a multiple of the period. Another level then finds the period itself.
  std::optional<double> least;
  for (const double height : {0.5, 0.7, 0.3}) {
    const std::optional<double> period = period_at_level(curve, std::lerp(min, max, height));
    if (period && (!least || *period < 0.75 * *least)) least = period;
  }
  const bool is_ripple = max - min <= ripples.height * size && least <= ripples.period;
  return is_ripple ? std::nullopt : least;
}

}  // namespace tarry
