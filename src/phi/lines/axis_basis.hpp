#pragma once

#include <array>
#include <memory>
#include <string>
#include <vector>

#include "algebra/operator.hpp"
#include "phi/lines/line_transform.hpp"

namespace tarry::phi {

/// The second difference along one axis, at unit spacing.
struct AxisShape {
  std::ptrdiff_t cells = 0;
  bool periodic = false;
  std::array<bool, 2> dirichlet{};
  std::array<double, 2> robin{};  ///< `End::robin` times the spacing
  int order = 2;
  int radial_power = 0;
  double inner_radius = 0;
  std::vector<double> breaks{};  ///< as in `AxisPlan`

  [[nodiscard]] AxisPlan plan() const {
    return {cells, periodic, inner_radius, static_cast<double>(cells), order, radial_power, breaks};
  }
  /// Whether its eigenvectors are no sines and cosines.
  [[nodiscard]] bool is_dense() const {
    if (periodic) return !breaks.empty();
    return robin[0] != 0 || robin[1] != 0 || order > 2 || radial_power > 0;
  }
  [[nodiscard]] std::ptrdiff_t free_points() const {
    return periodic ? cells : cells + 1 - (dirichlet[0] ? 1 : 0) - (dirichlet[1] ? 1 : 0);
  }
  bool operator==(const AxisShape&) const = default;
};

AxisShape shape_of(const Layout& layout, const BoxStructure::Unknown& unknown, int axis);

/// Its eigenvalues, and the transform to its eigenvectors.
struct AxisBasis {
  std::vector<double> eigenvalues;
  std::unique_ptr<LineTransform> transform;
  std::string method;  ///< for `-ts_view`
};

/// Collective. `shape` has a free point.
AxisBasis make_axis_basis(const Comm& comm, const AxisShape& shape, bool many_lines);

/// Collective. The basis for any axis, as a dense matrix.
AxisBasis make_dense_basis(const Comm& comm, const AxisShape& shape, Width width);

}  // namespace tarry::phi
