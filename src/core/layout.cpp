#include "core/layout.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace tarry {

double AxisPlan::blur() const {
  return 256 * std::numeric_limits<double>::epsilon() *
         std::max(std::abs(origin), std::abs(origin + length));
}

std::vector<std::int64_t> Layout::point_numbers() const {
  std::vector<std::int64_t> numbers;
  numbers.reserve(local_points());
  for (std::int64_t z = first[2]; z < first[2] + count[2]; ++z) {
    for (std::int64_t y = first[1]; y < first[1] + count[1]; ++y) {
      for (std::int64_t x = first[0]; x < first[0] + count[0]; ++x)
        numbers.push_back(x + points[0] * (y + points[1] * z));
    }
  }
  return numbers;
}

std::string Layout::name() const {
  if (dimension == 0) return "no domain";
  std::string text = "a grid of";
  for (int axis = 0; axis < dimension; ++axis) {
    text +=
        fmt::format("{} {}{} cells on [{:.12g}, {:.12g}]", axis > 0 ? " by" : "", cells(axis),
                    periodic[axis] ? " periodic" : "", origin[axis], origin[axis] + length[axis]);
    const char* lead = " with breaks at";
    for (const double fraction : breaks[axis])
      text += fmt::format("{} {:.12g}", std::exchange(lead, ","),
                          origin[axis] + length[axis] * fraction);
  }
  if (radial_power > 0) text += radial_power == 1 ? " in a cylinder" : " in a sphere";
  if (order == spectral_order) return text + " of spectral order";
  return order == 2 ? text : fmt::format("{} of order {}", text, order);
}

}  // namespace tarry
