#include "steppers/noise/correlated_field.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "core/log.hpp"

namespace tarry {
namespace {

/// In correlation lengths. Nodes this far apart leave the covariance within 1e-5 of the variance.
constexpr double widest_gap = 0.6;
/// Cutting the weights off here leaves kinks of about 1e-10, which a spectral grid would see.
constexpr double reach_of_a_point = 4.8;

/// The nodes along one axis, counted in real numbers, since there may be too many to be made.
struct NodeLine {
  double gap = 1;
  double reach = 0;  ///< the nodes on either side of a point; zero if the field does not vary
  double margin = 0;
  double count = 1;

  NodeLine(const Noise::Axis& axis, double length) {
    const double gaps = std::ceil(axis.length / (widest_gap * length));
    if (gaps <= (axis.is_periodic ? 1 : 0)) return;
    gap = axis.is_periodic ? axis.length / gaps : widest_gap * length;
    reach = std::round(reach_of_a_point * length / gap);
    // One more serves a point that rounding has put outside.
    margin = axis.is_periodic ? 0 : reach + 1;
    count = axis.is_periodic ? gaps : gaps + 1 + 2 * margin;
  }
};

/// How many lie along each axis, if they form a box in which x runs fastest.
std::optional<std::array<std::size_t, 3>> extents_of(std::span<const Noise::Position> positions) {
  std::array<std::size_t, 3> extents{};
  std::size_t stride = 1;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const auto is_in_line = [&](const Noise::Position& position) {
      return std::equal(position.begin() + axis + 1, position.end(),
                        positions[0].begin() + axis + 1);
    };
    std::size_t& extent = extents[axis] = 1;
    while (extent * stride < positions.size() && is_in_line(positions[extent * stride])) ++extent;
    for (std::size_t point = 0; point < positions.size(); ++point) {
      if (positions[point][axis] != positions[point / stride % extent * stride][axis])
        return std::nullopt;
    }
    stride *= extent;
  }
  return stride == positions.size() ? std::optional(extents) : std::nullopt;
}

}  // namespace

CorrelatedField::Weights::Weights(const Noise::Axis& axis, double length,
                                  std::span<const double> coordinates) {
  const NodeLine line(axis, length);
  if (line.reach == 0) {
    first.assign(coordinates.size(), 0);
    values.assign(coordinates.size(), 1);
    nodes = {0};
    return;
  }
  const auto reach = static_cast<std::int64_t>(line.reach);
  const auto count = static_cast<std::int64_t>(line.count);
  const auto first_node = [&](double x) {
    return static_cast<std::int64_t>(std::floor((x - axis.origin) / line.gap)) - reach + 1;
  };
  const auto [least, most] = std::ranges::minmax(coordinates);
  const std::int64_t lowest = first_node(least);
  width = static_cast<std::size_t>(2 * reach);
  for (std::int64_t node = lowest; node < first_node(most) + 2 * reach; ++node)
    nodes.push_back(((node + static_cast<std::int64_t>(line.margin)) % count + count) % count);

  std::vector<double> row(width);
  // On a short periodic axis a point reads the same node more than once.
  std::vector<double> folded(std::min(width, static_cast<std::size_t>(count)));
  for (const double x : coordinates) {
    first.push_back(static_cast<std::size_t>(first_node(x) - lowest));
    std::ranges::fill(folded, 0.0);
    for (std::size_t k = 0; k < width; ++k) {
      const double node = static_cast<double>(first_node(x)) + static_cast<double>(k);
      const double distance = (x - axis.origin - node * line.gap) / length;
      // The weights go to zero at the reach, so that a point's rounding cannot change its sum.
      const double edge = line.reach * line.gap / length;
      row[k] = std::exp(-distance * distance) - std::exp(-edge * edge);
      folded[k % folded.size()] += row[k];
    }
    const double norm =
        std::sqrt(std::inner_product(folded.begin(), folded.end(), folded.begin(), 0.0));
    for (const double weight : row) values.push_back(weight / norm);
  }
}

void CorrelatedField::Weights::contract(std::span<const double> in, std::size_t inner,
                                        std::span<double> out) const {
  double* sums = out.data();
  for (std::size_t block = 0; block < in.size(); block += nodes.size() * inner) {
    for (std::size_t point = 0; point < first.size(); ++point, sums += inner) {
      const double* row = &values[point * width];
      const double* read = &in[block + first[point] * inner];
      if (inner == 1) {
        *sums = std::transform_reduce(row, row + width, read, 0.0);
        continue;
      }
      std::fill_n(sums, inner, 0.0);
      for (std::size_t k = 0; k < width; ++k) {
        for (std::size_t i = 0; i < inner; ++i) sums[i] += row[k] * read[k * inner + i];
      }
    }
  }
  log_flops(2 * width * out.size());
}

CorrelatedField::CorrelatedField(const Axes& axes, double length,
                                 std::span<const Noise::Position> positions) {
  if (positions.empty()) return;
  const auto extents = extents_of(positions);
  is_box_ = extents.has_value();
  std::size_t stride = 1;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    std::vector<double> coordinates(is_box_ ? (*extents)[axis] : positions.size());
    for (std::size_t i = 0; i < coordinates.size(); ++i)
      coordinates[i] = positions[i * stride][axis];
    if (is_box_) stride *= coordinates.size();
    weights_[axis] = Weights(axes[axis], length, coordinates);
  }

  const auto& [x, y, z] = weights_;
  const auto columns = static_cast<std::int64_t>(NodeLine(axes[0], length).count);
  const auto rows = static_cast<std::int64_t>(NodeLine(axes[1], length).count);
  for (const std::int64_t plane : z.nodes) {
    for (const std::int64_t row : y.nodes) {
      for (const std::int64_t column : x.nodes)
        numbers_.push_back((plane * rows + row) * columns + column);
    }
  }
  stages_[3].resize(numbers_.size());
  if (!is_box_) return;
  stages_[2].resize(x.nodes.size() * y.nodes.size() * z.first.size());
  stages_[1].resize(x.nodes.size() * y.first.size() * z.first.size());
}

double CorrelatedField::nodes(const Axes& axes, double length) {
  double count = 1;
  for (const Noise::Axis& axis : axes) count *= NodeLine(axis, length).count;
  return count;
}

void CorrelatedField::sum(std::span<double> field) {
  if (!is_box_) return sum_at_each_point(field);
  const auto& [x, y, z] = weights_;
  z.contract(stages_[3], x.nodes.size() * y.nodes.size(), stages_[2]);
  y.contract(stages_[2], x.nodes.size(), stages_[1]);
  x.contract(stages_[1], 1, field);
}

void CorrelatedField::sum_at_each_point(std::span<double> field) const {
  const auto& [x, y, z] = weights_;
  for (std::size_t point = 0; point < field.size(); ++point) {
    const double* along_x = &x.values[point * x.width];
    double sum = 0;
    for (std::size_t k = 0; k < z.width; ++k) {
      for (std::size_t j = 0; j < y.width; ++j) {
        const std::size_t row = (z.first[point] + k) * y.nodes.size() + y.first[point] + j;
        const double* read = &stages_[3][row * x.nodes.size() + x.first[point]];
        sum += z.values[point * z.width + k] * y.values[point * y.width + j] *
               std::transform_reduce(along_x, along_x + x.width, read, 0.0);
      }
    }
    field[point] = sum;
  }
  log_flops(2 * x.width * y.width * z.width * field.size());
}

}  // namespace tarry
