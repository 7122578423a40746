#include "problem/recognition.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>
#include <vector>

#include "algebra/matrix_product.hpp"
#include "core/array.hpp"
#include "problem/dmda.hpp"
#include "problem/grid_operator.hpp"

namespace tarry {
namespace {

/// Each component takes two products.
constexpr std::size_t most_components_to_recognise = 32;
/// A pulse at this index is far enough from both sides, if an axis has the points below.
constexpr std::int64_t pulse_index = 2;
constexpr std::int64_t fewest_points_to_recognise = 6;

/// What is left of a sum of terms that are about as large as `scale`, unless that is rounding.
double above_rounding(double sum, double scale) {
  return std::abs(sum) <= 4 * std::numeric_limits<double>::epsilon() * std::abs(scale) ? 0 : sum;
}

/// Collective. Components with no terms yet. A side is Dirichlet if all its entries are fixed.
std::vector<LinearPart::Component> find_sides(const System& system, const Layout& box) {
  const std::vector<double> mass = system.layout.free_diagonal();
  std::vector<LinearPart::Component> components(system.layout.components());
  std::vector<double> free_entries(6 * components.size());
  for_each_point(box, [&](const GridOperator::Point& point, std::size_t number) {
    for (int side = 0; side < 2 * box.dimension; ++side) {
      for (std::size_t c = 0; is_on_side(box, point, side) && c < components.size(); ++c)
        free_entries[6 * c + side] += mass[system.layout.entry(number, c)];
    }
  });
  system.comm.sum(free_entries);
  for (std::size_t c = 0; c < components.size(); ++c) {
    for (int side = 0; side < 2 * box.dimension; ++side) {
      if (box.periodic[side / 2]) continue;
      components[c].sides[side] =
          free_entries[6 * c + side] == 0 ? LinearPart::Side::dirichlet : LinearPart::Side::neumann;
    }
  }
  return components;
}

/// The points at which the response to pulses is read: the inner pulse, its next neighbour along
/// each axis, and a pulse on each side. Those that the box lacks repeat the first.
struct Gauges {
  static constexpr std::size_t first_neighbour = 1;
  static constexpr std::size_t first_side = 4;
  std::array<GridOperator::Point, first_side + 6> points{};

  explicit Gauges(const Layout& box) {
    GridOperator::Point inner{};
    std::fill_n(inner.begin(), box.dimension, pulse_index);
    points.fill(inner);
    for (int axis = 0; axis < box.dimension; ++axis) {
      ++points[first_neighbour + axis][axis];
      if (box.periodic[axis]) continue;
      points[first_side + 2 * axis][axis] = 0;
      points[first_side + 2 * axis + 1][axis] = box.points[axis] - 1;
    }
  }
};

/// Collective. The only `LinearPart` of unit spacing that the matrix can be, if its entries there
/// are finite.
std::optional<LinearPart> read_coefficients(const System& system, const Layout& box) {
  const StateLayout& layout = system.layout;
  const Gauges gauges(box);
  const std::size_t count = gauges.points.size();
  std::vector<std::pair<std::size_t, std::size_t>> owned;  // a gauge, and its point on this rank
  for_each_point(box, [&](const GridOperator::Point& point, std::size_t number) {
    for (std::size_t k = 0; k < count; ++k) {
      if (point[0] == gauges.points[k][0] && point == gauges.points[k])
        owned.emplace_back(k, number);
    }
  });

  LinearPart part{{1, 1, 1}, find_sides(system, box)};
  MatrixProduct product(system.comm, layout.size());
  for (std::size_t column = 0; column < layout.components(); ++column) {
    Array pulses(layout.size());
    Array response(layout.size());
    for (const auto& [k, number] : owned) {
      if (k == 0 || k >= Gauges::first_side) pulses[layout.entry(number, column)] = 1;
    }
    product.add(1, system.linear.matrix(), pulses, response);
    std::vector<double> readings(count * layout.components());
    for (const auto& [k, number] : owned) {
      for (std::size_t row = 0; row < layout.components(); ++row)
        readings[count * row + k] = response[layout.entry(number, row)];
    }
    system.comm.sum(readings);

    for (std::size_t row = 0; row < layout.components(); ++row) {
      const double* read = &readings[count * row];
      LinearPart::Coupling term{row, column, read[0]};
      for (int axis = 0; axis < box.dimension; ++axis) {
        term.diffusion[axis] = read[Gauges::first_neighbour + axis];
        term.rate += 2 * term.diffusion[axis];
      }
      if (!std::isfinite(term.rate)) return std::nullopt;
      term.rate = above_rounding(term.rate, read[0]);
      if (term.rate != 0 || term.diffusion != std::array<double, 3>{})
        part.couplings.push_back(term);
      LinearPart::Component& own = part.components[row];
      for (int side = 0; row == column && side < 2 * box.dimension; ++side) {
        if (own.sides[side] != LinearPart::Side::neumann || term.diffusion[side / 2] == 0) continue;
        own.robin[side] = above_rounding(read[Gauges::first_side + side] - read[0], read[0]) /
                          (2 * term.diffusion[side / 2]);
        if (!std::isfinite(own.robin[side])) return std::nullopt;
      }
    }
  }
  return part;
}

}  // namespace

void recognise_structure(System& system) {
  const std::optional<Layout> box = box_of(system.dm.get());
  if (!box || system.layout.components() > most_components_to_recognise) return;
  for (int axis = 0; axis < box->dimension; ++axis) {
    if (box->points[axis] < fewest_points_to_recognise) return;
  }
  std::optional<LinearPart> part = read_coefficients(system, *box);
  if (!part) return;
  const GridOperator candidate(*box, system.layout.components(), std::move(*part));
  const std::string difference =
      candidate.first_difference(system.comm, system.layout, system.linear.matrix(), false);
  if (difference.empty()) return candidate.describe(system.layout, system.linear);
  system.linear.obstacle =
      fmt::format("the Mat is no diffusion with constant coefficients {}", difference);
}

}  // namespace tarry
