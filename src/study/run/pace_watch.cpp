#include "study/run/pace_watch.hpp"

#include <fmt/format.h>

#include <utility>

namespace tarry::study {

std::optional<std::string> PaceWatch::see(double t, std::int64_t steps) {
  constexpr std::int64_t stretch = 100000;
  if (has_warned_ || steps % stretch != 0) return std::nullopt;
  const double step = (t - std::exchange(last_time_, t)) / stretch;
  if (steps == 0 || (end_ - t) / step < 1e8) return std::nullopt;
  has_warned_ = true;
  return fmt::format(
      "at t = {:.9g} the steps are about {:.1g} long, so {:.1g} more remain. The equation may be "
      "too stiff for this method, or switch back and forth without end",
      t, step, (end_ - t) / step);
}

}  // namespace tarry::study
