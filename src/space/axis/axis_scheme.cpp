#include "space/axis/axis_scheme.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace tarry {

double AxisScheme::even_position(std::int64_t point) const {
  // Dividing last puts a point such as 0.3 or the far side exactly where a model names it.
  const double fraction = static_cast<double>(point) / static_cast<double>(plan_.cells);
  return plan_.origin + plan_.length * fraction;
}

double AxisScheme::area(double x) const {
  return plan_.radial_power == 0 ? 1 : plan_.radial_power == 1 ? x : x * x;
}

double AxisScheme::measure_from(double x, double width) const {
  return width * (area(x + width / 2) + (plan_.radial_power == 2 ? width * width / 12 : 0));
}

double AxisScheme::eigenvalue(double angle) const {
  const double wave = 2 * std::sin(angle / 2) / spacing();
  return -wave * wave;
}

double AxisScheme::wave_number(double angle) const { return std::sin(angle) / spacing(); }

void AxisScheme::interpolate(double x, std::vector<Share>& shares) const {
  shares.clear();
  double fraction = (x - plan_.origin) / plan_.length;
  if (!std::isfinite(fraction)) fraction = 0;
  fraction = plan_.periodic ? fraction - std::floor(fraction) : std::clamp(fraction, 0.0, 1.0);
  const double place = fraction * static_cast<double>(plan_.cells);
  const std::int64_t nearest = std::llround(place);
  // A position that is a point of the grid but for rounding needs only that point.
  if (std::abs(place - static_cast<double>(nearest)) <= same_place() && is_even(nearest)) {
    shares.push_back({nearest, 1});
  } else {
    add_shares(place, shares);
  }
  if (!plan_.periodic) return;
  for (Share& share : shares) share.point = (share.point % plan_.cells + plan_.cells) % plan_.cells;
}

std::shared_ptr<const AxisScheme> make_axis_scheme(const AxisPlan& plan) {
  if (plan.order == 2) return make_three_point_scheme(plan);
  return plan.periodic && plan.breaks.empty() ? make_circulant_scheme(plan)
                                              : make_element_scheme(plan);
}

double largest_wave_number(const AxisPlan& plan) {
  const double even = static_cast<double>(plan.cells) / plan.length;
  if (plan.order == 2) return even;
  if (plan.periodic && plan.breaks.empty()) return std::numbers::pi * even;
  // The points of an element crowd towards its ends.
  const auto scheme = make_element_scheme(plan);
  double largest = 0;
  for (std::int64_t first = 0, last = 0; first < plan.cells; first = last) {
    last = scheme->piece(first).end - 1;
    const auto degree = static_cast<double>(last - first);
    const double width = scheme->position(last) - scheme->position(first);
    largest = std::max(largest, degree * (degree + 1) / (2 * width));
  }
  return largest;
}

}  // namespace tarry
