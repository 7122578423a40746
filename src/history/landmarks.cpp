#include "history/landmarks.hpp"

#include <algorithm>
#include <cmath>

#include "core/array.hpp"

namespace tarry {

std::vector<double> find_landmarks(const Comm& comm, const StateLayout& layout, double from,
                                   double to,
                                   const std::function<void(double, std::span<double>)>& sample) {
  // A large state gets fewer samples, since each costs an evaluation of the whole history.
  constexpr double entries_to_sample = 2e5;
  constexpr double least_samples = 64;
  constexpr double most_samples = 2048;
  constexpr double marks_over_the_range = 8;
  constexpr double rounding_of_a_signature = 1e-9;
  const std::size_t size = layout.size();
  const auto count = static_cast<std::size_t>(std::clamp(
      entries_to_sample / static_cast<double>(layout.global_size()), least_samples, most_samples));
  const std::size_t kinds = layout.components();
  const auto time = [&](std::size_t k) {
    return from + (to - from) * (static_cast<double>(k) + 0.5) / static_cast<double>(count);
  };
  // One number stands for each unknown. Its weights are uneven, so that a moving pattern shows.
  std::vector<double> signatures(kinds * count);
  Array u(size);
  for (std::size_t k = 0; k < count; ++k) {
    sample(time(k), u);
    for (std::size_t kind = 0; kind < kinds; ++kind) {
      double sum = 0;
      double weight = 1;
      for (std::size_t point = 0; point < layout.points(); ++point) {
        sum += weight * u[layout.entry(point, kind)];
        weight += 1 / static_cast<double>(size);
      }
      signatures[kind * count + k] = std::isfinite(sum) ? sum : 0;
    }
  }
  comm.sum(signatures);

  std::vector<double> marks;
  for (std::size_t kind = 0; kind < kinds; ++kind) {
    const auto values = std::span(signatures).subspan(kind * count, count);
    const auto [least, greatest] = std::ranges::minmax(values);
    const double stride = std::max((greatest - least) / marks_over_the_range,
                                   rounding_of_a_signature * std::abs(greatest));
    double marked = values[0];
    for (std::size_t k = 1; k < count; ++k) {
      // A change of several strides gets as many marks.
      const int strides = stride > 0 ? static_cast<int>(std::abs(values[k] - marked) / stride) : 0;
      for (int i = 1; i <= strides; ++i)
        marks.push_back(std::lerp(time(k - 1), time(k), static_cast<double>(i) / strides));
      if (strides > 0) marked = values[k];
    }
  }
  std::ranges::sort(marks);
  marks.erase(std::ranges::unique(marks).begin(), marks.end());
  return marks;
}

}  // namespace tarry
