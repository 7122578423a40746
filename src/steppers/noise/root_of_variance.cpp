#include "steppers/noise/root_of_variance.hpp"

#include <array>
#include <cmath>

namespace tarry {
namespace {

constexpr double ratio_of_levels = 16;
/// The first level serves up to this -z.
constexpr double reach_of_first_level = 3;

// The weights of j! φ_j, from a minimax fit of the relative error on the negative axis, with a
// modulus of at most 1 on the imaginary one. The first level has the root's value and slope at
// zero, and the others have none, so that further levels leave the slow modes as they are.
constexpr std::array first_level{0.323425, 4.296119, -34.188281, 91.957835, -100.0, 38.610902};
constexpr std::array later_level{0.80508, -3.158795, -10.366959, 54.426212, -72.769773, 31.064235};

}  // namespace

int root_levels(double stiffness) {
  int levels = 1;
  for (double reach = reach_of_first_level; reach < stiffness; reach *= ratio_of_levels) ++levels;
  return levels;
}

RootLevel root_level(int level) {
  RootLevel found{std::pow(ratio_of_levels, -level), {}};
  double factor = std::sqrt(found.part_of_step);
  for (std::size_t j = 0; j < first_level.size(); ++j) {
    found.weights[j] = factor * (level == 0 ? first_level : later_level)[j];
    factor *= static_cast<double>(j + 1);
  }
  return found;
}

}  // namespace tarry
