#include "steppers/control/spectral_radius.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "algebra/combine.hpp"
#include "steppers/step.hpp"

namespace tarry {
namespace {

/// The later half gives the radius, as a geometric mean, which serves for a complex pair too.
constexpr int power_steps = 12;

}  // namespace

double spectral_radius(Step& step, ExplicitPart part) {
  if (part == ExplicitPart::nonlinear && !step.system().rhs.g_reads_present) return 0;
  const std::span<const double> u = step.u();
  ErrorNorm& norm = step.norm();
  const auto size_of = [&](std::span<const double> vector) {
    std::array size{norm.squares(vector)};
    step.reduce(size);
    return size[0];
  };
  const auto evaluate = [&](std::span<const double> state, std::span<double> out) {
    step.without_faults([&] {
      part == ExplicitPart::all ? step.rate(step.t(), state, out)
                                : step.nonlinear_term(step.t(), state, out);
    });
  };
  // In tolerances: far above rounding, and small beside the solution. A step's errors feel F over
  // such a distance, and not the infinite slope of sqrt(u) at zero. Nor has g a product of its own.
  const double nudge = std::min(100.0, 1e-4 / norm.relative());

  // A mode that holds the steps back shows in the last one. The rest is for a solution at rest.
  Array direction(u.size());
  subtract(u.data(), step.node(step.proposed() + 1).values.data(), direction);
  const double change = size_of(direction);
  for (std::size_t i = 0; i < u.size(); ++i) direction[i] += (1 + change / 10) / norm.weights()[i];
  step.clear_dirichlet(direction);

  Array base(u.size());
  Array state(u.size());
  evaluate(u, base);
  const int steps = step.system().layout.global_size() == 1 ? 1 : power_steps;
  double size = size_of(direction);
  double logarithms = 0;
  for (int k = 0; k < steps; ++k) {
    combine(std::array{Scaled{1, u.data()}, Scaled{nudge / size, direction.data()}}, state.data(),
            state.size());
    evaluate(state, direction);
    // An entry that the nudge has taken out of F's domain says nothing.
    for (std::size_t i = 0; i < u.size(); ++i)
      direction[i] = std::isfinite(direction[i]) ? direction[i] - base[i] : 0;
    size = size_of(direction);
    if (!std::isnormal(size)) return 0;
    if (k >= steps / 2) logarithms += std::log(size / nudge);
  }
  const int counted = steps - steps / 2;
  return std::exp(logarithms / counted);
}

}  // namespace tarry
