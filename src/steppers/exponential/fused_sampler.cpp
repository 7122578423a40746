#include "steppers/exponential/fused_sampler.hpp"

#include <algorithm>

#include "algebra/combine.hpp"

namespace tarry {

FusedSampler::FusedSampler(const Step& step) {
  const std::span<const double> u = step.u();
  for (const std::size_t entry : step.system().layout.dirichlet())
    dirichlet_.push_back({entry, u[entry]});
  std::ranges::sort(dirichlet_, {}, &Fixed::entry);
}

bool FusedSampler::run(Step& step, double when, PhiEngine& engine, RoundTrip trip,
                       const Visit& visit) const {
  std::span<const Fixed> left = dirichlet_;
  bool is_finite = true;
  const auto map = [&](std::size_t first, std::span<double> g) {
    const std::span<const Fixed> within(
        left.begin(), std::ranges::lower_bound(left, first + g.size(), {}, &Fixed::entry));
    left = left.subspan(within.size());
    for (const auto [entry, value] : within) trip.state[entry] = value;
    if (visit) visit(first, g.size());
    step.evaluate_stretch(first, g);
    for (const Fixed& fixed : within) g[fixed.entry - first] = 0;
    is_finite = is_finite && first_not_finite(g) == g.size();
  };
  trip.map = std::cref(map);
  step.begin_stretches(when, trip.state);
  engine.round_trip(trip);
  return is_finite;
}

}  // namespace tarry
