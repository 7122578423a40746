#include "io/observations/statistics.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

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
  archive.column("start", all, &Series::start_);
  archive.column("min", all, &Series::min_);
  archive.column("max", all, &Series::max_);
  archive.column("integral", all, &Series::integral_);
  archive.column("is_finite", all, &Series::is_finite_);

  // The outlines lie end to end.
  const Archive outlines = archive.part("outlines");
  std::vector<double> lengths;
  std::vector<Arc> arcs;
  for (const Series& series : all) {
    lengths.push_back(static_cast<double>(series.outline_.size()));
    arcs.insert(arcs.end(), series.outline_.begin(), series.outline_.end());
  }
  outlines.exactly("lengths", lengths);
  std::vector<double> times(arcs.size());
  std::ranges::transform(arcs, times.begin(), &Arc::t);
  outlines.numbers("t", times);
  arcs.resize(times.size());
  for (std::size_t i = 0; i < arcs.size(); ++i) arcs[i].t = times[i];
  outlines.column("value", arcs, &Arc::value);
  outlines.column("mean", arcs, &Arc::mean);
  outlines.column("error", arcs, &Arc::error);
  if (!archive.is_reading()) return;
  auto next = arcs.begin();
  for (std::size_t i = 0; i < all.size(); ++i) {
    if (!(lengths[i] >= 0 && lengths[i] <= static_cast<double>(arcs.end() - next)))
      archive.refuse("is damaged: its statistics do not fit together");
    const auto first = std::exchange(next, next + static_cast<std::ptrdiff_t>(lengths[i]));
    all[i].outline_.assign(first, next);
  }
}

}  // namespace tarry
