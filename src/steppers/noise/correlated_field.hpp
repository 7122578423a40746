#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "system/noise.hpp"

namespace tarry {

/// Turns independent numbers of variance 1 into a field with the covariance exp(-r² / (2 length²)),
/// summed over the images along periodic axes and scaled to the variance 1.
///
/// The numbers sit on a lattice that depends on the length and the extent of the domain alone, and
/// are summed with the weights exp(-r² / length²). So the field is the same function of position on
/// any grid or mesh, and each rank finds its own part without communicating.
class CorrelatedField {
 public:
  using Axes = std::array<Noise::Axis, 3>;

  CorrelatedField(const Axes& axes, double length, std::span<const Noise::Position> positions);

  /// The nodes of the whole lattice.
  static double nodes(const Axes& axes, double length);

  /// Of the nodes that these positions need, in the whole lattice.
  [[nodiscard]] std::span<const std::int64_t> numbers() const { return numbers_; }
  /// Room for a value at each of those.
  [[nodiscard]] std::span<double> at_nodes() { return stages_[3]; }
  /// Writes the field at the positions.
  void sum(std::span<double> field);

 private:
  /// The weights along one axis, for a list of coordinates.
  struct Weights {
    std::size_t width = 1;           ///< the nodes that one coordinate reads
    std::vector<std::size_t> first;  ///< of those, among `nodes`
    std::vector<double> values;
    std::vector<std::int64_t> nodes;  ///< their places in the whole lattice

    Weights() = default;
    Weights(const Noise::Axis& axis, double length, std::span<const double> coordinates);
    /// Sums over the middle index of `in`, whose last index has `inner` values.
    void contract(std::span<const double> in, std::size_t inner, std::span<double> out) const;
  };

  void sum_at_each_point(std::span<double> field) const;

  bool is_box_ = false;  ///< then each axis lists its coordinates once, and else for every point
  std::array<Weights, 3> weights_;
  std::vector<std::int64_t> numbers_;
  /// Entry k has nodes along the first k axes, and points along the others.
  std::array<std::vector<double>, 4> stages_;
};

}  // namespace tarry
