#include "steppers/interpolation_check.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/combine.hpp"
#include "algebra/lagrange.hpp"
#include "core/archive.hpp"

namespace tarry {
namespace {

/// The error of the interpolant's slope, times the step, is up to this many times that of its
/// value.
constexpr double weight_of_slopes = 8;

}  // namespace

void InterpolationCheck::transfer(const Archive& archive) {
  archive.require_version("interpolation_check", 1);
  archive.row("interpolation", width_, measured_.error, measured_.h, measured_.age);
}

int InterpolationCheck::widest(const Step& step) const {
  return std::min(width_ + 1, step.nodes(History::widest_stencil));
}

bool InterpolationCheck::needs_midpoint(const Step& step) const {
  // Later a stencil that is narrower by one seldom limits the step.
  return lacks_spare_node(step) && widest(step) <= 4;
}

bool InterpolationCheck::lacks_spare_node(const Step& step) const {
  return step.nodes(widest(step) + 1) <= widest(step);
}

/// The step's own estimate sees what g does. That leaves the free motion under A, whose roughness
/// changes slowly once it is resolved, and Dirichlet data, which may do anything.
std::optional<double> InterpolationCheck::forecast(const Step& step) const {
  if (width_ < History::widest_stencil || measured_.age >= 4 || step.has_moving_data())
    return std::nullopt;
  const double error = measured_.error * std::pow(step.h() / measured_.h, width_);
  return error * (1 + measured_.age) < 0.25 ? std::optional(error) : std::nullopt;
}

void InterpolationCheck::measure(Step& step, const double* midpoint,
                                 std::span<double, candidates> squares) {
  std::ranges::fill(squares, 0.0);
  ++measured_.age;
  forecast_ = forecast(step);
  if (forecast_) return;
  const int most = widest(step) - (midpoint == nullptr && lacks_spare_node(step) ? 1 : 0);
  tried_ = {std::max(most - 2, 2), std::max(most - 1, 2), std::max(most, 2)};
  if (most < 2) return;
  const auto count = static_cast<std::size_t>(most) + 1;
  Coefficients times{};
  std::array<const double*, most_nodes> states{};
  for (std::size_t back = 0; back < count; ++back) {
    if (back + 1 == count && midpoint != nullptr) {
      states[back] = midpoint;
    } else {
      times[back] = step.node(back).t - step.t();
      states[back] = step.node(back).values.data();
    }
  }
  const auto weights = [&](int width) {
    return lagrange_weights(std::span(times).first(static_cast<std::size_t>(width)), step.h() / 2);
  };
  const double weight = step.system().reads_slopes ? weight_of_slopes : 1;
  // Each row is the best value to be had, less that of the stencil.
  std::array<double, candidates * most_nodes> rows{};
  for (std::size_t row = 0; row < candidates; ++row) {
    Coefficients better{};
    if (midpoint != nullptr) {
      better[count - 1] = 1;
    } else {
      better = weights(tried_[row] + 1);
    }
    const Coefficients own = weights(tried_[row]);
    for (std::size_t i = 0; i < count; ++i) rows[row * count + i] = weight * (better[i] - own[i]);
  }
  combine_and_square(rows, {states.data(), count}, step.norm().weights(), squares);
}

InterpolationCheck::Result InterpolationCheck::choose(Step& step,
                                                      std::span<const double, candidates> errors) {
  if (forecast_) {
    step.set_stencil(width_);
    return {*forecast_, width_};
  }
  // A narrower stencil must win clearly, since its error may only be passing through zero.
  constexpr double margin = 4;
  std::size_t best = candidates - 1;
  while (best > 0 && margin * errors[best - 1] < errors[best]) --best;
  width_ = tried_[best];
  step.set_stencil(width_);
  measured_ = {errors[best], step.h()};
  return {errors[best], width_};
}

}  // namespace tarry
