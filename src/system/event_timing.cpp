#include "system/event_timing.hpp"

#include <algorithm>
#include <cmath>

#include "core/infinity.hpp"

namespace tarry {

double EventTiming::time(std::int64_t index, Resolution resolution) const {
  if (!repeats) return index < std::ssize(at) ? at[static_cast<std::size_t>(index)] : infinity;
  const double t = std::fma(static_cast<double>(index), repeats->every, repeats->from.value());
  const bool is_over = (repeats->count && index >= *repeats->count) ||
                       (repeats->to && t > *repeats->to + resolution.same_time(t));
  return is_over ? infinity : t;
}

std::int64_t EventTiming::first_after(double t, Resolution resolution) const {
  if (!repeats) return std::ranges::upper_bound(at, t) - at.begin();
  constexpr double most_periods = 0x1p60;
  const double periods = std::floor((t - repeats->from.value()) / repeats->every);
  auto index = static_cast<std::int64_t>(std::clamp(periods, 0.0, most_periods));
  while (time(index, resolution) <= t) ++index;
  return index;
}

}  // namespace tarry
