#include "phi/lines/axis_basis.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "space/axis/axis_scheme.hpp"

namespace tarry::phi {
namespace {

WaveShape wave_of(const AxisShape& shape) {
  if (shape.periodic) return {Wave::hartley, shape.cells};
  const auto [low, high] = shape.dirichlet;
  if (low != high) return {Wave::quarter, shape.cells, low};
  return {low ? Wave::sine : Wave::cosine, shape.cells};
}

/// How many half waves of mode k span the axis.
double half_waves(const WaveShape& shape, std::ptrdiff_t k) {
  // Folding the periodic frequencies keeps the small eigenvalues at the far end accurate.
  if (shape.wave == Wave::hartley) return 2 * static_cast<double>(std::min(k, shape.cells - k));
  if (shape.wave == Wave::quarter) return static_cast<double>(k) + 0.5;
  return static_cast<double>(shape.wave == Wave::sine ? k + 1 : k);
}

}  // namespace

AxisShape shape_of(const Layout& layout, const BoxStructure::Unknown& unknown, int axis) {
  if (axis >= layout.dimension) return {.cells = 1, .periodic = true};
  AxisShape shape{.cells = layout.cells(axis),
                  .periodic = layout.periodic[axis],
                  .order = layout.order,
                  .radial_power = layout.plan(axis).radial_power,
                  .breaks = layout.breaks[axis]};
  if (shape.radial_power > 0) shape.inner_radius = layout.origin[axis] / layout.spacing[axis];
  if (shape.periodic) return shape;
  for (int side = 0; side < 2; ++side) {
    const End& end = unknown.ends[axis][side];
    shape.dirichlet[side] = end.kind == End::Kind::dirichlet;
    shape.robin[side] = shape.dirichlet[side] ? 0 : end.robin * layout.spacing[axis];
  }
  return shape;
}

AxisBasis make_axis_basis(const Comm& comm, const AxisShape& shape, bool many_lines) {
  if (shape.is_dense()) return make_dense_basis(comm, shape, native_width());
  const WaveShape wave = wave_of(shape);
  AxisBasis basis;
  const auto scheme = make_axis_scheme(shape.plan());
  const double half_turn = std::numbers::pi / static_cast<double>(shape.cells);
  for (std::ptrdiff_t k = 0; k < shape.free_points(); ++k)
    basis.eigenvalues.push_back(scheme->eigenvalue(half_turn * half_waves(wave, k)));
  // Empty lanes cost a short line less than FFTW's planning would.
  if ((many_lines || shape.cells < 100) && suits_lanes(shape.cells)) {
    basis.transform = make_lane_transform(wave, native_width());
    basis.method = "SIMD across lines";
  } else if (suits_folding(wave)) {
    basis.transform = make_folded_transform(wave, native_width());
    basis.method = "SIMD along a folded line";
  } else {
    basis.transform = make_fftw_transform(wave);
    basis.method = "FFTW";
  }
  return basis;
}

}  // namespace tarry::phi
