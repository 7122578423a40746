#include <numbers>

#include "algebra/combine.hpp"
#include "space/grid/grid.hpp"

namespace tarry {

void Grid::find_weights() {
  for (int axis = 0; axis < 3; ++axis) {
    const AxisScheme& along = scheme(axis);
    const double typical = along.measure() / static_cast<double>(along.plan().cells);
    for (std::int64_t point = own(axis).first; point < own(axis).end; ++point)
      weights_[axis].push_back(along.weight(point) / typical);
  }
}

double Grid::measure() const {
  const double full_angle =
      layout_.radial_power == 0 ? 1 : 2 * std::numbers::pi * layout_.radial_power;
  return full_angle * scheme(0).measure() * scheme(1).measure() * scheme(2).measure();
}

double Grid::mean(const double* field) const {
  double sum = 0;
  for (const double z : weights_[2]) {
    for (const double y : weights_[1]) {
      sum += y * z * dot(weights_[0].data(), field, weights_[0].size());
      field += weights_[0].size();
    }
  }
  sum = comm().sum(sum);
  for (int axis = 0; axis < layout_.dimension; ++axis)
    sum /= static_cast<double>(layout_.cells(axis));
  return sum;
}

std::vector<double> Grid::mean_weights() const {
  double share = 1;
  for (int axis = 0; axis < layout_.dimension; ++axis)
    share /= static_cast<double>(layout_.cells(axis));
  std::vector<double> weights(size(), share);
  weigh(weights, 1);
  return weights;
}

void Grid::weigh(std::span<double> values, std::size_t width) const {
  auto value = values.begin();
  for (const double z : weights_[2]) {
    for (const double y : weights_[1]) {
      for (const double x : weights_[0]) {
        for (std::size_t i = 0; i < width; ++i) *value++ *= x * y * z;
      }
    }
  }
}

std::vector<double> Grid::inflow_weights(int side) const {
  std::vector<double> weights(boundary(side).size(), scheme(side / 2).closure(side % 2).inflow);
  return weights;
}

}  // namespace tarry
