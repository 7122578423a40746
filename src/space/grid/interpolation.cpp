#include <cmath>

#include "space/grid/grid.hpp"

namespace tarry {

bool is_inside(const Layout& box, int axis, double coordinate) {
  const double fraction = (coordinate - box.origin[axis]) / box.length[axis];
  return box.periodic[axis] ? std::isfinite(fraction) : std::abs(fraction - 0.5) <= 0.5 + 1e-9;
}

Interpolation Grid::locate(std::span<const Position> positions) const {
  Interpolation found;
  std::array<std::vector<AxisScheme::Share>, 3> shares;
  shares.fill({{0, 1}});
  for (std::size_t i = 0; i < positions.size(); ++i) {
    bool inside = true;
    for (int axis = 0; axis < layout_.dimension; ++axis) {
      inside = inside && is_inside(layout_, axis, positions[i][axis]);
      scheme(axis).interpolate(positions[i][axis], shares[axis]);
    }
    if (!inside) found.outside.push_back(i);
    for (const AxisScheme::Share& z : shares[2]) {
      for (const AxisScheme::Share& y : shares[1]) {
        for (const AxisScheme::Share& x : shares[0])
          found.add(global_number({x.point, y.point, z.point}), x.weight * y.weight * z.weight);
      }
    }
    found.end_position();
  }
  return found;
}

}  // namespace tarry
