// The integrands have degree 14 at most, so Gauss's rule of 8 points is exact. They are evaluated
// as products of differences: solving for the coefficients of powers would lose every digit.

#include "steppers/explicit/hb_weights.hpp"

#include <cstdint>
#include <utility>

#include "algebra/lanes.hpp"
#include "algebra/simd.hpp"

namespace tarry::hb {
namespace {

constexpr std::size_t points = 8;
using Samples = std::array<double, points>;
constexpr Samples gauss_points{0.019855071751231884, 0.10166676129318664, 0.2372337950418355,
                               0.4082826787521751,   0.5917173212478249,  0.7627662049581645,
                               0.8983332387068134,   0.9801449282487681};
constexpr Samples gauss_weights{0.05061426814518813, 0.11119051722668724, 0.15685332293894363,
                                0.181341891689181,   0.181341891689181,   0.15685332293894363,
                                0.11119051722668724, 0.05061426814518813};

/// One number for each of the intervals that `Integrand` covers, and a spare.
using Integrals = Narrow;
enum Interval : std::uint8_t { last, part, whole };

/// A polynomial that starts as 1, over the last step, up to the stage and over the whole step.
class Integrand {
 public:
  TARRY_LANEWISE explicit Integrand(double last_node) {
    for (std::size_t i = 0; i < points; ++i) {
      x_[i] = Integrals{last_node, stage, 1, 0} * gauss_points[i];
      terms_[i] = Integrals{-last_node, stage, 1, 0} * gauss_weights[i];
    }
  }
  /// Multiplies it by x - root.
  TARRY_LANEWISE void add_root(double root) {
#pragma GCC unroll 8
    for (std::size_t i = 0; i < points; ++i) terms_[i] *= x_[i] - root;
  }
  [[nodiscard]] TARRY_LANEWISE Integrals integrals() const {
    return ((terms_[0] + terms_[4]) + (terms_[2] + terms_[6])) +
           ((terms_[1] + terms_[5]) + (terms_[3] + terms_[7]));
  }

 private:
  std::array<Integrals, points> x_;
  std::array<Integrals, points> terms_;
};

TARRY_VECTORISED void fill(Weights& weights, std::span<const double> back_nodes) {
  Integrand integrand(back_nodes[1]);
  double at_stage = 1;
  double at_end = 1;
  const std::size_t k = back_nodes.size();
  for (std::size_t i = 0;; ++i) {
    const Integrals integrals = integrand.integrals();
    weights.over_last_step[i] = integrals[last];
    weights.up_to_stage[i] = integrals[part];
    weights.over_step[i] = integrals[whole];
    weights.at_stage[i] = at_stage;
    weights.at_end[i] = at_end;
    // The last round multiplies by x, for the moments below.
    const double root = i < k ? back_nodes[i] : 0;
    integrand.add_root(root);
    if (i == k) break;
    at_stage *= stage - root;
    at_end *= 1 - root;
  }
  const Integrals moments = integrand.integrals();
  integrand.add_root(0);

  // Q misses the polynomials N_k (x^j - mean_j), j = 1, 2, whose integrals over the last step
  // vanish. b2 and b3 make up for both, and a32 lets the stages' errors on the first one cancel.
  struct Missed {
    double at_stage;
    double at_end;
    double over_step;
  };
  const auto missed = [&](const Integrals& integrals, double stage_power) {
    const double mean = integrals[last] / weights.over_last_step[k];
    return Missed{at_stage * (stage_power - mean), at_end * (1 - mean),
                  integrals[whole] - mean * weights.over_step[k]};
  };
  const Missed first = missed(moments, stage);
  const double first_up_to_stage =
      moments[part] - moments[last] / weights.over_last_step[k] * weights.up_to_stage[k];
  const Missed second = missed(integrand.integrals(), stage * stage);
  const double determinant = first.at_stage * second.at_end - first.at_end * second.at_stage;
  weights.b2 = (first.over_step * second.at_end - first.at_end * second.over_step) / determinant;
  weights.b3 =
      (first.at_stage * second.over_step - first.over_step * second.at_stage) / determinant;
  weights.a32 = (weights.b2 * first_up_to_stage + weights.b3 * first.over_step) /
                (weights.b3 * first.at_stage);
}

/// Unrolled, it keeps the product in registers and turns each divisor into a constant.
TARRY_VECTORISED void expand_basis(IntegratedBasis& basis, const Row& nodes, std::size_t count) {
  Row product{1};
#pragma GCC unroll 16
  for (std::size_t i = 0; i < most_order - 1; ++i) {
    if (i == count) return;
    const double root = i == 0 ? 1 : nodes[i - 1];
    double sum = 0;
    double lower = 0;
#pragma GCC unroll 16
    for (std::size_t j = 0; j <= i; ++j) {
      sum += basis.powers[i][j] = product[j] * (1 / (static_cast<double>(j) + 1));
      lower = std::exchange(product[j], lower - root * product[j]);
    }
    product[i + 1] = lower;
    basis.at_end[i] = sum;
  }
}

}  // namespace

Weights::Weights(std::span<const double> back_nodes) { fill(*this, back_nodes); }

void IntegratedBasis::expand(const Row& nodes, std::size_t count) {
  expand_basis(*this, nodes, count);
}

TARRY_VECTORISED double parasitic_weight(std::span<const double> back_nodes) {
  Integrand integrand(back_nodes[1]);
  for (const double node : back_nodes) integrand.add_root(node);
  integrand.add_root(stage);
  integrand.add_root(1);
  const Integrals integrals = integrand.integrals();
  return -integrals[whole] / integrals[last];
}

}  // namespace tarry::hb
