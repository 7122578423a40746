#include "steppers/implicit/gcr.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "algebra/combine.hpp"
#include "algebra/simd.hpp"
#include "steppers/step.hpp"

namespace tarry {
namespace {

/// The sums of the positive terms and of the negative ones.
TARRY_VECTORISED
std::array<double, 2> signed_sums(std::span<const double> weights, const double* a,
                                  const double* b) {
  double above = 0;
  double below = 0;
#pragma omp simd reduction(+ : above, below)
  for (std::size_t i = 0; i < weights.size(); ++i) {
    const double half = weights[i] * a[i] * (weights[i] * b[i]) / 2;
    above += std::abs(half) + half;
    below += std::abs(half) - half;
  }
  return {above, below};
}

double product(Step& step, std::span<const double> a, std::span<const double> b) {
  // The step's reduction takes sums of squares, so the terms of each sign go apart.
  std::array parts = signed_sums(step.norm().weights().first(a.size()), a.data(), b.data());
  step.reduce(parts);
  return (parts[0] - parts[1]) * (parts[0] + parts[1]);
}

void add(double factor, std::span<const double> term, std::span<double> sum) {
  combine(std::array{Scaled{1, sum.data()}, Scaled{factor, term.data()}}, sum.data(), sum.size());
}

}  // namespace

std::optional<double> Gcr::solve(Step& step, const Search& search, std::span<double> residual,
                                 std::span<double> solution, double gain, double floor) {
  std::ranges::fill(solution, 0.0);
  for (taken_ = 0; taken_ < most_directions;) {
    if (directions_.size() == taken_) {
      directions_.emplace_back(residual.size());
      images_.emplace_back(residual.size());
    }
    const std::span<double> direction = directions_[taken_];
    const std::span<double> image = images_[taken_];
    if (!search(residual, direction, image)) return std::nullopt;
    for (std::size_t j = 0; j < taken_; ++j) {
      const double share = product(step, images_[j], image);
      add(-share, images_[j], image);
      add(-share, directions_[j], direction);
    }
    const double length = std::sqrt(product(step, image, image));
    if (!(length > 0) || !std::isfinite(length)) return std::nullopt;
    for (const std::span<double> each : {direction, image})
      combine(std::array{Scaled{1 / length, each.data()}}, each.data(), each.size());
    ++taken_;

    const double share = product(step, image, residual);
    add(share, direction, solution);
    add(-share, image, residual);
    std::array sizes{step.norm().squares(residual), step.norm().squares(solution)};
    step.reduce(sizes);
    if (gain * sizes[0] <= std::max(floor, 0.01 * sizes[1])) return sizes[1];
  }
  return std::nullopt;
}

}  // namespace tarry
