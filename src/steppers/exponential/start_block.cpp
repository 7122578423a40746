#include "steppers/exponential/start_block.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <tarry/error.hpp>

#include "core/infinity.hpp"

namespace tarry {

void solve_start_block(Step& step, int count, int stencil, std::span<double> scratch,
                       const std::function<void(int, std::span<double>)>& improve,
                       const std::function<void(int, std::span<const double>)>& resample) {
  std::vector<std::span<double>> block;
  for (int ahead = 1; ahead <= count; ++ahead) {
    block.push_back(step.propose());
    std::ranges::copy(step.u(), block.back().begin());
  }
  step.set_stencil(stencil);

  constexpr int most_sweeps = 100;
  // The sweeps end at the rounding of the nodes, or where they stall a little above it.
  constexpr double rounding = 2e-15;
  constexpr double highest_stall = 1e-10;
  constexpr double growth_of_divergence = 1e3;
  double last_change = infinity;
  for (int sweep = 0; sweep < most_sweeps; ++sweep) {
    std::array<double, 2> norms{};  // of the change, and of the nodes
    for (int ahead = 1; ahead <= count; ++ahead) {
      const std::span<double> node = block[ahead - 1];
      improve(ahead, scratch);
      step.constrain(step.time(ahead), scratch);
      for (std::size_t i = 0; i < node.size(); ++i) {
        norms = {std::max(norms[0], std::abs(scratch[i] - node[i])),
                 std::max(norms[1], std::abs(scratch[i]))};
        node[i] = scratch[i];
      }
      step.revise();
      resample(ahead, node);
    }
    if (!step.is_finite()) {
      if (sweep == 0) return;  // The time loop reports where.
      break;
    }
    step.comm().max(norms);
    const auto [change, size] = norms;
    // The first sweep has not yet seen how g moves.
    const bool at_rounding =
        change <= rounding * size || (change >= last_change && change <= highest_stall * size);
    if (at_rounding && sweep > 0) return;
    if (sweep > 1 && !(change < growth_of_divergence * last_change)) break;
    if (sweep > 0) last_change = std::min(change, last_change);
  }
  throw SolveError(fmt::format(
      "the starting steps at t = {:.9g} do not converge: a step of {:.3g} is too long for this "
      "method and equation, or the solution ends there; lower dt",
      step.t(), step.h()));
}

}  // namespace tarry
