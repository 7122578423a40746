#include "study/accuracy/gauge.hpp"

#include <algorithm>
#include <cmath>

#include "core/archive.hpp"

namespace tarry::study {
namespace {

std::vector<double> as_numbers(const std::vector<Reading>& readings) {
  std::vector<double> numbers;
  for (const auto& [size, distance, roughness] : readings) {
    numbers.insert(numbers.end(), {size, distance});
    numbers.insert(numbers.end(), roughness.tail.begin(), roughness.tail.end());
    numbers.insert(numbers.end(), roughness.half_tail.begin(), roughness.half_tail.end());
  }
  return numbers;
}

std::vector<Reading> as_readings(const std::vector<double>& numbers) {
  std::vector<Reading> readings;
  for (std::size_t i = 0; i < numbers.size(); i += Reading::numbers) {
    const double* n = &numbers[i];
    readings.push_back({n[0], n[1], {{n[2], n[3], n[4]}, {n[5], n[6], n[7]}}});
  }
  return readings;
}

}  // namespace

void take_worst(Reading& worst, const Reading& reading, double scale) {
  const auto raise = [&](double& largest, double value) {
    if (value > 0) largest = std::max(largest, value / scale);
  };
  raise(worst.distance, reading.distance);
  for (int axis = 0; axis < 3; ++axis) {
    raise(worst.roughness.tail[axis], reading.roughness.tail[axis]);
    raise(worst.roughness.half_tail[axis], reading.roughness.half_tail[axis]);
  }
}

std::vector<Reading> Readings::relative(double least_share) const {
  constexpr double share_of_neighbours = 0.1;
  std::vector<Reading> worst(times());
  for (std::size_t unknown = 0; unknown < unknowns_; ++unknown) {
    const auto at = [&](std::size_t time) -> const Reading& {
      return all_[time * unknowns_ + unknown];
    };
    double peak = 0;
    for (std::size_t k = 0; k < times(); ++k) peak = std::max(peak, at(k).size);
    for (std::size_t k = 0; k < times(); ++k) {
      // Beyond the last time, it may go on decaying as it has been.
      const double before = k > 0 ? at(k - 1).size : 0;
      const double after = k + 1 < times()       ? at(k + 1).size
                           : k > 1 && before > 0 ? before * std::min(1.0, before / at(k - 2).size)
                                                 : 0;
      take_worst(worst[k], at(k),
                 std::max({at(k).size, at(k).distance, least_share * peak,
                           share_of_neighbours * std::min(before, after)}));
    }
  }
  return worst;
}

void Readings::transfer(const Archive& archive) {
  std::vector<double> numbers = as_numbers(all_);
  archive.numbers("readings", numbers, Reading::numbers * unknowns_);
  all_ = as_readings(numbers);
}

Gauge::Gauge(const model::Simulation& simulation)
    : domain_(simulation.domain()),
      order_(simulation.system().layout.order()),
      meter_(domain_.roughness_meter()) {}

std::vector<Reading> Gauge::read(std::span<const double> state, std::span<const double> reference) {
  std::vector<Reading> readings(order_.components());
  std::vector<double> field(readings.size() > 1 ? domain_.size() : 0);
  for (std::size_t unknown = 0; unknown < readings.size(); ++unknown) {
    for (std::size_t point = 0; point < field.size(); ++point)
      field[point] = state[order_.entry(point, unknown)];
    const double* values = readings.size() > 1 ? field.data() : state.data();
    const std::size_t points = domain_.size();
    double size = 0;
#pragma omp simd reduction(max : size)
    for (std::size_t point = 0; point < points; ++point)
      size = std::max(size, std::abs(values[point]));
    double distance = 0;
    for (std::size_t point = 0; point < order_.points(reference.size()); ++point)
      distance =
          std::max(distance, std::abs(values[point] - reference[order_.entry(point, unknown)]));
    readings[unknown] = {size, distance, meter_->measure(values)};
  }
  std::vector<double> numbers = as_numbers(readings);
  domain_.comm().max(numbers);
  return as_readings(numbers);
}

}  // namespace tarry::study
