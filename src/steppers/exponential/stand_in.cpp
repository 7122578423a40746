#include "steppers/exponential/stand_in.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "core/archive.hpp"
#include "core/infinity.hpp"
#include "steppers/step_control.hpp"

namespace tarry {
namespace {

/// A look at the coefficients costs about a twentieth of a step.
constexpr int steps_between_looks_at_diffusion = 2;
/// L moves once 1 - spread has fallen to this share of what it would be in the middle.
constexpr double least_share_of_room = 0.9;
/// A stand-in that is in use bears more than at first, since leaving it costs a restart.
constexpr double most_contrast_in_use = VaryingDiffusion::most_contrast + 1;

/// An order is unstable from -h lambda = 1 / (slope * spread - offset) on. These lines follow the
/// roots of the recurrence for u' = lambda (1 +- spread) u with equal steps, from order 3 up.
struct StabilityLimit {
  double slope;
  double offset;
};
constexpr std::array<StabilityLimit, 6> stability_limits{
    {{0.69, 0.48}, {0.9, 0.385}, {1.08, 0.27}, {1.37, 0.18}, {1.75, 0.1}, {2.5, 0}}};
/// A mode feels the whole spread only where the coefficient is at an end of its range, so a little
/// more than the limit gives the fewest steps. At 1.5 they begin to shorten.
constexpr double multiple_of_limit = 1.1;

}  // namespace

StandIn::StandIn(const VaryingDiffusion& diffusion, Operator linear)
    : diffusion_(diffusion), linear_(std::move(linear)) {
  for (BoxStructure::Unknown& unknown : linear_.structure.emplace(diffusion.structure).unknowns) {
    for (Monomial& term : unknown.terms) coefficients_.push_back(&term.coefficient);
  }
}

bool StandIn::is_starting(const Step& step) {
  constexpr double most_steps_so_far = 40;
  return step.t() - step.system().start < most_steps_so_far * step.h();
}

/// The stiff modes give all high orders much the same error. A margin that grew with the order
/// would then favour the lowest, though it is the smooth modes' errors that add up.
double StandIn::growth(double error, int order, double safety) {
  constexpr double aim = 0.36;
  const int power = order + 1;
  return growth_for(order > 3 ? error * std::pow(usual_safety, power) / aim : error, power, safety);
}

bool StandIn::is_within(double contrast) const {
  return std::ranges::all_of(ranges_, [&](const auto& range) { return range.is_within(contrast); });
}

double StandIn::present_spread() const {
  double spread = 0;
  for (std::size_t i = 0; i < ranges_.size(); ++i) {
    spread = std::max({spread, ranges_[i].greatest / *coefficients_[i] - 1,
                       1 - ranges_[i].least / *coefficients_[i]});
  }
  return spread;
}

bool StandIn::begin(Step& step) {
  ranges_ = diffusion_.ranges(step.start());
  is_outgrown_ = false;
  until_review_ = 1;
  if (!is_within(VaryingDiffusion::most_contrast)) return false;
  centre();
  return true;
}

bool StandIn::review(Step& step) {
  if (!moves() || until_review_-- > 0) return false;
  until_review_ = steps_between_looks_at_diffusion - 1;
  ranges_ = diffusion_.ranges(step.start());
  is_outgrown_ = !is_within(most_contrast_in_use);
  if (is_outgrown_) return false;
  double least_spread = 0;
  for (const auto [least, greatest] : ranges_)
    least_spread = std::max(least_spread, (greatest - least) / (greatest + least));
  set_spread(present_spread());
  return 1 - spread_ < least_share_of_room * (1 - least_spread);
}

void StandIn::centre() {
  for (std::size_t i = 0; i < ranges_.size(); ++i)
    *coefficients_[i] = (ranges_[i].least + ranges_[i].greatest) / 2;
  set_spread(present_spread());
}

void StandIn::set_spread(double spread) {
  spread_ = spread;
  most_stiffness_.fill(infinity);
  for (std::size_t i = 0; i < stability_limits.size(); ++i) {
    const double inverse = stability_limits[i].slope * spread - stability_limits[i].offset;
    if (inverse > 0) most_stiffness_[i + 2] = multiple_of_limit / inverse;
  }
}

/// In a stiff mode where the diffusion is least, each pass keeps the share `spread` of an error,
/// so the correction shows only the share 1 - spread. Elsewhere it shows more, hence the half.
double StandIn::shortfall() const { return std::max(1.0, spread_ * spread_ / (2 * (1 - spread_))); }

void StandIn::transfer(const Archive& archive) {
  archive.require_version("stand_in", 1);
  archive.column("coefficients", coefficients_, [](double* each) -> double& { return *each; });
  archive.value("spread", spread_);
  set_spread(spread_);
  archive.value("until_review", until_review_);
  archive.value("is_outgrown", is_outgrown_);
}

}  // namespace tarry
