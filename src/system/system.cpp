#include "system/system.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/infinity.hpp"

#include "phi/traffic.hpp"
#include "system/varying_diffusion.hpp"

namespace tarry {

System::System(Comm ranks, StateLayout entries)
    : comm(std::move(ranks)), layout(std::move(entries)), linear{comm, layout.size(), {}, {}, {}} {}

System System::with_structured_split() const {
  System system = *this;
  system.linear = structured.value().linear;
  system.rhs = structured.value().rhs;
  return system;
}

Geometry System::geometry() const {
  Geometry geometry{dimension, layout.components(), make_dm};
  if (dm) geometry.make_dm = [held = dm] { return held; };
  return geometry;
}

int System::ranks() const { return planned ? planned->ranks : comm.size(); }

std::int64_t System::unknowns() const {
  return planned ? std::llround(planned->unknowns) : layout.global_size();
}

phi::Spread System::spread() const {
  if (planned) return *planned;
  const Operator& known = linear.structure || !structured ? linear : structured->linear;
  if (known.structure) return phi::spread_of(known, &known.structure->layout);
  return phi::spread_of(linear, varying_diffusion ? &varying_diffusion->structure.layout : nullptr);
}

double System::max_delay() const {
  double longest = extra_reach;
  for (const Lag& delay : delays) longest = std::max(longest, delay.longest);
  return longest;
}

double System::longest_lag() const {
  double longest = 0;
  for (const Lag& delay : delays)
    longest = std::isfinite(delay.longest) ? std::max(longest, delay.longest) : longest;
  return longest;
}

double System::shortest_lag() const {
  double shortest = infinity;
  for (const Lag& delay : delays)
    shortest = delay.shortest > 0 ? std::min(shortest, delay.shortest) : shortest;
  return shortest;
}

double System::delayed_states() const {
  double states = 0;
  for (const Lag& delay : delays) states += delay.work_states;
  return states;
}

Resolution System::resolution() const {
  // A delay that outlasts the run reads only the initial history, and blurs no stored time.
  if (end) return {std::abs(start) + std::min(max_delay(), *end - start)};
  return {std::abs(start) + longest_lag()};
}

}  // namespace tarry
