#include "io/fields/stored_grid.hpp"

#include <string>
#include <vector>

#include "io/hdf5/attributes.hpp"
#include "io/hdf5/datasets.hpp"
#include "io/hdf5/objects.hpp"
#include "space/axis/cell_polynomial.hpp"

namespace tarry {
namespace {

std::vector<double> element_ends(const AxisScheme& scheme) {
  std::vector<double> ends{scheme.position(0)};
  for (std::int64_t point = 0; point < scheme.plan().cells;) {
    point = scheme.piece(point).end - 1;
    ends.push_back(scheme.position(point));
  }
  return ends;
}

void write_axis(const hdf5::Id& grid, const Layout& layout, int axis) {
  const auto scheme = make_axis_scheme(layout.plan(axis));
  const bool is_uneven = has_elements(*scheme);
  std::vector<double> coordinates;
  for (std::int64_t i = 0; i < layout.points[axis]; ++i) {
    coordinates.push_back(is_uneven ? scheme->position(i)
                                    : layout.origin[axis] +
                                          static_cast<double>(i) * layout.spacing[axis]);
  }
  const std::string name(1, "xyz"[axis]);
  hdf5::write_numbers(grid, name, coordinates);
  if (is_uneven) hdf5::write_numbers(grid, name + "_elements", element_ends(*scheme));
  const hdf5::Id stored = hdf5::open_dataset(grid, name);
  hdf5::set_attribute(stored, "periodic", layout.periodic[axis] ? 1 : 0);
  if (layout.order != 2) {
    hdf5::set_attribute(stored, "order",
                        layout.order == spectral_order ? "spectral" : std::to_string(layout.order));
  }
  if (const int power = scheme->plan().radial_power; power > 0)
    hdf5::set_attribute(stored, "symmetry", std::string(power == 1 ? "cylinder" : "sphere"));
}

}  // namespace

bool has_uneven_points(const Layout& layout) {
  for (int axis = 0; axis < layout.dimension; ++axis) {
    if (has_elements(*make_axis_scheme(layout.plan(axis)))) return true;
  }
  return false;
}

void write_grid(const hdf5::Id& grid, const Layout& layout) {
  for (int axis = 0; axis < layout.dimension; ++axis) write_axis(grid, layout, axis);
}

}  // namespace tarry
