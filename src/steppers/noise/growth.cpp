#include "steppers/noise/growth.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include "core/array.hpp"
#include "delays/probing.hpp"

namespace tarry {

std::vector<double> sizes_of_unknowns(const StateLayout& layout, std::span<const double> u) {
  std::vector<double> sizes = layout.largest(u);
  std::ranges::replace(sizes, 0.0, 1.0);
  return sizes;
}

double growth_under(const StateLayout& layout, std::span<const double> sizes, int iterations,
                    const std::function<void(std::span<double>)>& map) {
  Array direction(layout.size());
  const std::vector<std::int64_t> numbers = layout.point_numbers();
  const auto components = static_cast<std::int64_t>(layout.components());
  for (std::size_t point = 0; point < numbers.size(); ++point) {
    for (std::int64_t component = 0; component < components; ++component) {
      const std::size_t entry = layout.entry(point, static_cast<std::size_t>(component));
      direction[entry] =
          sizes[layout.unknown_of(entry)] * scattered(numbers[point] * components + component);
    }
  }
  const auto normalise = [&] {
    layout.clear_dirichlet(direction);
    for (double& entry : direction) entry = std::isfinite(entry) ? entry : 0;
    const std::vector<double> each = layout.largest(direction);
    double largest = 0;
    for (std::size_t i = 0; i < each.size(); ++i) largest = std::max(largest, each[i] / sizes[i]);
    for (double& entry : direction) entry = largest > 0 ? entry / largest : 0;
    return largest;
  };
  double growth = normalise();
  double before = 0;
  for (int i = 0; i < iterations && growth > 0; ++i) {
    map(direction);
    before = std::exchange(growth, normalise());
  }
  // Two steps together do not depend on the units of a pair of unknowns that drive each other.
  return std::sqrt(before * growth);
}

}  // namespace tarry
