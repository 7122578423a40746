#include "analysis/roots/narrowing.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/math/tools/toms748_solve.hpp>
#include <cmath>

#include <tarry/error.hpp>

namespace tarry {
namespace {

/// Within this share of the first bracket, and of the size of the state, the chord between the ends
/// predicts the state so well that a step needs no check.
constexpr double straight_share = 1e-5;
/// Ends that differ by more within this share of the value are those of a jump.
constexpr double jump_share = 1e-10;
/// Between states that differ by more than this share, the last step predicts better than the
/// chord.
constexpr double near_share = 0.1;
/// Near another branch, a trial keeps this share of the bracket away from the crossing.
constexpr double clearance_share = 0.1;

bool leads_with_real_root(const Sample& sample) {
  const Spectrum& spectrum = sample.found.spectrum;
  if (spectrum.essential_leads()) return false;
  return spectrum.roots.empty() || spectrum.roots[0].value.imag() == 0 ||
         spectrum.abscissa() != sample.abscissa;
}

/// Without its modes' paths and its second copy of the state.
Sample bare(const Sample& sample) {
  return {sample.point, {{}, sample.found.spectrum, {}}, sample.abscissa, {}};
}

}  // namespace

Bracket narrow_crossing(Branch& branch, const Sample& below, const Sample& above) {
  Bracket bracket{bare(below), bare(above)};
  Sample& low = bracket.low;
  Sample& high = bracket.high;
  Continuation& continuation = branch.continuation();
  const double width = high.value() - low.value();
  const auto is_straight = [&] {
    const double span = high.value() - low.value();
    return span <= jump_share * std::max(std::abs(low.value()), width) ||
           (span <= straight_share * width &&
            continuation.distance(low.point, high.point) <= straight_share);
  };
  const auto abscissa = [&](double value) {
    BranchPoint point = low.point;
    if (is_straight() || continuation.distance(point, high.point) < near_share)
      point.aim_at(high.point);
    if (is_straight()) {
      point = branch.at(value, [&] { return continuation.step(point, value); });
    } else if (const auto stop = continuation.follow(point, value)) {
      throw SolveError(fmt::format("at {} the steady state is lost", branch.place(stop->value)));
    }
    Sample sample = branch.sample(std::move(point));
    const double found = sample.abscissa;
    const Spectrum& spectrum = sample.found.spectrum;
    // Beside neutral roots, one that comes nearer to zero than this is taken for one of them.
    const bool is_beside_neutral = !branch.lacks_neutral_roots() && leads_with_real_root(sample);
    const double near = (is_beside_neutral && found > 0 ? 3e-8 : 1e-13) * spectrum.rate;
    (sample.is_stable() == low.is_stable() ? low : high) = std::move(sample);
    return std::abs(found) <= near ? 0 : found;
  };

  // Where a real root crosses, another branch does too, and a trial close by could land on it.
  const bool has_neighbour = leads_with_real_root(low.is_stable() ? high : low) &&
                             continuation.distance(low.point, high.point) > 1e-9;
  while (has_neighbour && !is_straight() && low.abscissa != 0 && high.abscissa != 0) {
    const double share = low.abscissa / (low.abscissa - high.abscissa);
    abscissa(std::lerp(low.value(), high.value(),
                       share + (share < 0.5 ? clearance_share : -clearance_share)));
  }
  const auto is_narrow = [&](double a, double b) {
    return std::abs(b - a) <= 1e-11 * std::max({std::abs(a), std::abs(b), 1e-3 * width});
  };
  if (is_narrow(low.value(), high.value())) return bracket;
  std::uintmax_t most = 80;
  const std::array ends{low.value(), high.value(), low.abscissa, high.abscissa};
  boost::math::tools::toms748_solve(abscissa, ends[0], ends[1], ends[2], ends[3], is_narrow, most);
  return bracket;
}

std::optional<Sample> narrow_merger(Branch& branch, double before, const Sample& beyond) {
  try {
    // The state that joins is far from the other branch at this distance.
    const double back = before - (beyond.value() - before);
    const Sample other = branch.sample(branch.continuation().step(beyond.point, back));
    if (other.is_stable() == beyond.is_stable()) return std::nullopt;
    return bare(narrow_crossing(branch, other, beyond).nearest());
  } catch (const CollectiveError&) {
    return std::nullopt;
  }
}

BranchPoint narrow_stop(Continuation& continuation, const BranchPoint& point,
                        const BranchStop& stop) {
  BranchPoint nearer = point;
  // If the shorter steps get through, they show nothing more.
  return continuation.advance(nearer, stop.value) ? nearer : point;
}

}  // namespace tarry
