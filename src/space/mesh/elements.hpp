#pragma once

#include <map>

#include "space/mesh/patch.hpp"

namespace tarry::mesh {

/// Linear finite elements with lumped mass. All operators on a patch share their weights and their
/// work space here, and these are made when first used.
class Elements {
 public:
  explicit Elements(const Patch& on) : patch(on) {}

  /// It must not outlive this.
  std::unique_ptr<Difference> difference(Derivative kind, int axis);

  /// For a first or second derivative, the factor of the difference along each of
  /// `Patch::neighbours`. For a flux, the same along each edge of each cell, without the mass.
  const Array& weights(Derivative kind, int axis);

  const Patch& patch;
  Array operand_room;  ///< for its values with those at the ghosts
  Array coefficient_room;
  Array flow_sums;

 private:
  std::map<std::pair<Derivative, int>, Array> weights_;
};

}  // namespace tarry::mesh
