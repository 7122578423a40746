#include "solver/adapt.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>
#include <utility>

#include <tarry/error.hpp>

namespace tarry {
namespace {

/// Whatever the safety, a step that has failed must shrink.
constexpr double most_growth_after_failure = 0.95;
/// A step this near to the least one is not worth cutting, and may differ from it only by rounding.
constexpr double near_least_step = 1.05;

std::pair<double, double> read_clip(const Setting& clip) {
  const std::size_t comma = clip.value.find(',');
  if (comma == std::string::npos) clip.refuse("needs two factors, as in 0.5,1.5");
  Setting low = clip;
  Setting high = clip;
  low.value.erase(comma);
  high.value.erase(0, comma + 1);
  if (low.positive() >= 1 || high.number() <= 1)
    clip.refuse(fmt::format("needs a factor below 1 and then one above 1, not {}", clip.value));
  return {low.number(), high.number()};
}

}  // namespace

Adapt::Adapt(Options& options, bool has_controller) {
  if (const auto least = options.take("-ts_adapt_dt_min")) {
    least_step_ = least->number();
    if (least_step_ < 0) least->refuse(fmt::format("must not be negative, not {}", least->value));
  }
  if (const auto most = options.take("-ts_max_reject")) {
    // PETSc spells no limit as -1.
    if (const std::int64_t count = most->whole(-1, 1LL << 53); count >= 0) most_failures_ = count;
  }
  if (has_controller) return;
  is_monitored_ = options.take_flag("-ts_adapt_monitor");
  if (const auto safety = options.take("-ts_adapt_safety")) {
    safety_ = safety->positive();
    if (safety_ > 1) safety->refuse(fmt::format("must be at most 1, not {}", safety->value));
  }
  if (const auto clip = options.take("-ts_adapt_clip"))
    std::tie(least_growth_, most_growth_) = read_clip(*clip);
}

double Adapt::growth(const Verdict& verdict, double h) const {
  const double clipped = std::clamp(verdict.growth, least_growth_, most_growth_);
  const double wanted = std::max(clipped, std::min(least_step_ / h, 1.0));
  return verdict.error <= 1 ? wanted : std::min(wanted, most_growth_after_failure);
}

void Adapt::allow_retry(double t, double h, std::int64_t failures) const {
  if (h <= near_least_step * least_step_) {
    throw SolveError(
        fmt::format("at t = {:.9g} the tolerance needs a step below {:g} "
                    "(-ts_adapt_dt_min)",
                    t, least_step_));
  }
  if (most_failures_ && failures > *most_failures_) {
    throw SolveError(
        fmt::format("at t = {:.9g} a step has failed more often than the limit of {} "
                    "(-ts_max_reject)",
                    t, *most_failures_));
  }
}

}  // namespace tarry
