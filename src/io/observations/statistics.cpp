#include "io/observations/statistics.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "core/archive.hpp"

namespace tarry {
namespace {

/// How far joined arcs may lie from the curve, as a share of its swing. A sine then takes about 30
/// arcs for a cycle.
constexpr double outline_tolerance = 2e-4;

/// One arc from `from` to `to`, in place of the two that meet at `middle`.
Arc joined(const Arc& from, const Arc& middle, const Arc& to) {
  const double x = (middle.t - from.t) / (to.t - from.t);
  Arc arc{to.t, to.value, to.mean + x * (middle.mean - to.mean)};
  const Parabola whole{from, arc};
  const double miss =
      std::max({std::abs(whole.at_fraction(x) - middle.value),
                std::abs(whole.at_fraction(x / 2) - Parabola{from, middle}.at_fraction(0.5)),
                std::abs(whole.at_fraction((1 + x) / 2) - Parabola{middle, to}.at_fraction(0.5))});
  arc.error = std::max(middle.error, to.error) + miss;
  return arc;
}

}  // namespace

std::size_t Series::capacity_among(std::size_t count) {
  constexpr std::size_t in_all = 1 << 21;  // 64 MiB
  return std::clamp<std::size_t>(in_all / std::max<std::size_t>(count, 1), 512, 1 << 14);
}

void Series::add(double t, double value) {
  add(t, value, empty() ? value : outline_.back().value / 2 + value / 2);
}

void Series::append(const Series& later) {
  if (later.empty()) return;
  if (empty() || outline_.back().t < later.start_) add(later.start_, later.outline_[0].value);
  // An outline has no gaps, so one that has lost its beginning replaces this one.
  if (later.outline_[0].t > later.start_) outline_.assign(1, later.outline_[0]);
  outline_.insert(outline_.end(), later.outline_.begin() + 1, later.outline_.end());
  integral_ += later.integral_;
  see(later.min_);
  see(later.max_);
  is_finite_ = is_finite_ && later.is_finite_;
  if (outline_.size() >= capacity_) thin_out();
}

Series Series::since(double t) const {
  if (t <= start_) return *this;
  Series part(capacity_);
  auto arc = std::ranges::upper_bound(outline_, t, {}, &Arc::t);
  if (arc == outline_.end()) return part;
  if (arc == outline_.begin()) t = (arc++)->t;
  for (; arc != outline_.end(); ++arc) {
    const Parabola parabola{arc[-1], *arc};
    const double first = std::max((t - arc[-1].t) / parabola.length(), 0.0);
    const double at_first = first == 0 ? arc[-1].value : parabola.at_fraction(first);
    if (part.empty()) part.add(t, at_first);
    // Simpson's rule is exact here.
    part.add(arc->t, arc->value,
             (at_first + 4 * parabola.at_fraction((first + 1) / 2) + arc->value) / 6);
    const double vertex = 0.5 + (arc->value - arc[-1].value) / (8 * parabola.bulge());
    if (vertex > first && vertex < 1)
      part.see(std::clamp(parabola.at_fraction(vertex), min_, max_));
  }
  return part;
}

std::span<const Arc> Series::later_half() const {
  const double middle = std::midpoint(start_, outline_.back().t);
  return {std::ranges::lower_bound(outline_, middle, {}, &Arc::t), outline_.end()};
}

void Series::thin_out() {
  // The later half sets the scale, so that a large transient does not blur a small cycle.
  const auto [low, high] = std::ranges::minmax(later_half(), {}, &Arc::value);
  const double allowed = outline_tolerance * (high.value - low.value);
  std::size_t last = 1;
  for (std::size_t i = 2; i < outline_.size(); ++i) {
    const Arc both = joined(outline_[last - 1], outline_[last], outline_[i]);
    if (both.error <= allowed) {
      outline_[last] = both;
    } else {
      outline_[++last] = outline_[i];
    }
  }
  outline_.resize(last + 1);
  if (outline_.size() > capacity_ / 2)
    outline_.erase(outline_.begin(), outline_.end() - static_cast<std::ptrdiff_t>(capacity_ / 2));
}

Statistics Series::statistics(const Ripples& ripples) const {
  if (empty() || !is_finite_) {
    constexpr double nan = std::numeric_limits<double>::quiet_NaN();
    return {nan, nan, nan, std::nullopt};
  }
  const double duration = outline_.back().t - start_;
  // Rounding must not carry the mean of a constant away from it.
  const double mean = duration > 0 ? std::clamp(integral_ / duration, min_, max_) : min_;
  // The later half is tried first, so a transient at the start does no harm.
  const std::optional<double> period = find_period(later_half(), ripples);
  return {min_, max_, mean, period ? period : find_period(outline_, ripples)};
}

void Series::transfer(const Archive& archive, std::span<Series> all) {
  constexpr std::size_t totals_width = 6;
  constexpr std::size_t arc_width = 4;
  std::vector<double> totals;
  std::vector<double> arcs;
  for (const Series& series : all) {
    totals.insert(totals.end(),
                  {series.start_, series.min_, series.max_, series.integral_,
                   series.is_finite_ ? 1.0 : 0.0, static_cast<double>(series.outline_.size())});
    for (const Arc& arc : series.outline_)
      arcs.insert(arcs.end(), {arc.t, arc.value, arc.mean, arc.error});
  }
  archive.exactly("totals", totals);
  archive.numbers("outlines", arcs, arc_width);
  if (!archive.is_reading()) return;
  const double* row = totals.data();
  std::size_t next = 0;
  for (Series& series : all) {
    if (!(row[5] >= 0 && row[5] * arc_width <= static_cast<double>(arcs.size() - next)))
      archive.refuse("is damaged: its statistics do not fit together");
    series.start_ = row[0];
    series.min_ = row[1];
    series.max_ = row[2];
    series.integral_ = row[3];
    series.is_finite_ = row[4] != 0;
    series.outline_.resize(static_cast<std::size_t>(row[5]));
    for (Arc& arc : series.outline_) {
      arc = {arcs[next], arcs[next + 1], arcs[next + 2], arcs[next + 3]};
      next += arc_width;
    }
    row += totals_width;
  }
}

}  // namespace tarry
