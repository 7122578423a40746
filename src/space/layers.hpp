#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

namespace tarry {

using Position = std::array<double, 3>;

/// The surfaces across which a coefficient jumps.
class Interfaces {
 public:
  virtual ~Interfaces() = default;

  /// Those s from the first to the last of `knots` at which `origin + s * direction` crosses one,
  /// ascending. It may miss a pair where a surface winds to and fro between two knots. With
  /// `parallel_to`, only those surfaces count that run along that axis.
  virtual std::vector<double> crossings(const Position& origin, const Position& direction,
                                        std::span<const double> knots, int parallel_to = -1) = 0;
};

/// Where a flux cannot take its coefficient at the points, since that jumps. A point then sees a
/// cell of its own through a mean over samples. A sample has the state of the point, and a position
/// within one layer of the cell.
struct Layers {
  struct Mean {
    std::size_t target;  ///< which point and cell, in a numbering of the domain's own
    std::size_t end;     ///< of its samples, which follow those of the mean before
    bool is_harmonic;    ///< the layers are in series, and not side by side
  };
  std::vector<Mean> means;
  // By sample:
  std::vector<std::size_t> points;
  std::array<std::vector<double>, 3> coordinates;
  std::vector<double> weights;  ///< they sum to 1 in each mean

  void add_sample(std::size_t point, const Position& position, double weight) {
    points.push_back(point);
    for (int axis = 0; axis < 3; ++axis) coordinates[axis].push_back(position[axis]);
    weights.push_back(weight);
  }
  /// Makes one of the samples that have been added since the last.
  void end_mean(std::size_t target, bool is_harmonic);

  /// Writes each mean, from a coefficient's values at the samples.
  void average(const double* values, double* out) const;
  /// The same for their changes, as the values change by `changes`.
  void vary(const double* values, const double* changes, double* out) const;
};

}  // namespace tarry
