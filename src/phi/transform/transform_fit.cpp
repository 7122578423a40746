#include <fmt/format.h>

#include <algorithm>

#include "algebra/operator.hpp"
#include "phi/lines/axis_basis.hpp"
#include "phi/traffic.hpp"
#include "phi/transform/transform_engine.hpp"

namespace tarry::phi {
namespace {

/// Whether it is driven by differences of another unknown alone, as in a wave, which no contour
/// encloses.
bool is_wave(const BoxStructure::Unknown& unknown) {
  const auto has_difference = [](const Monomial& term) {
    return term.power != std::array<int, 3>{};
  };
  return std::ranges::none_of(unknown.terms, has_difference) &&
         std::ranges::any_of(unknown.cross_terms, has_difference, &CrossTerm::factor);
}

/// Beyond this a dense basis takes too long to set up and too much memory. That of elements comes
/// from a full matrix. On a line it must also beat the contour's banded solves, whose cost for an
/// entry grows with the unknowns and not with the cells. Those may not serve coupled unknowns.
std::int64_t most_dense_cells(const BoxStructure& structure) {
  constexpr std::int64_t cells_for_a_diagonal = 160;
  constexpr std::int64_t most_unknowns_in_a_band = 8;
  const Layout& layout = structure.layout;
  if (layout.order > 2)
    return layout.dimension == 1 && std::ranges::none_of(structure.unknowns, is_wave) ? 256 : 1024;
  const std::int64_t unknowns = std::ssize(structure.unknowns);
  const bool has_band =
      layout.dimension == 1 && structure.is_diagonal() && unknowns <= most_unknowns_in_a_band;
  return has_band ? cells_for_a_diagonal * unknowns : 4096;
}

/// The work for an unknown grows with the square of this, and passes that of other engines.
std::size_t largest_block(const Layout& layout) {
  return layout.dimension == 1 && !layout.periodic[0] ? 4 : 8;
}

/// The distinct axes that need a dense matrix of eigenvectors.
std::vector<AxisShape> dense_axes(const BoxStructure& structure) {
  std::vector<AxisShape> shapes;
  for (const std::vector<std::size_t>& group : structure.groups()) {
    for (int axis = 0; axis < structure.layout.dimension; ++axis) {
      const AxisShape shape = shape_of(structure.layout, structure.unknowns[group[0]], axis);
      if (shape.is_dense() && structure.involves(group, axis) &&
          std::ranges::count(shapes, shape) == 0) {
        shapes.push_back(shape);
      }
    }
  }
  return shapes;
}

}  // namespace

Fit fit_transform(const Operator& linear, const Spread& spread, Options& options) {
  if (!linear.structure) {
    if (!linear.matrix) return {Fit::Verdict::suited, "the linear part is zero", 0};
    return {Fit::Verdict::unable,
            linear.obstacle.empty() ? "the linear part is a general matrix" : linear.obstacle, 0};
  }
  Fit fit = fit_structure(*linear.structure, spread);
  if (linear.structure->layout.dimension == 0) return fit;
  const Network network = read_network(options, spread.shares_memory);
  if (fit.verdict != Fit::Verdict::suited) return fit;
  if (const auto reason = why_all_to_alls_lose(*linear.structure, linear.typical_step, spread,
                                               spread.processes, network)) {
    fit.verdict = Fit::Verdict::slow;
    fit.reason = *reason;
  }
  return fit;
}

Fit fit_structure(const BoxStructure& structure, const Spread& spread) {
  if (structure.layout.dimension == 0) {
    return {Fit::Verdict::suited, "the linear part is diagonal", 1};
  }
  // A table of eigenvalues and a work array; across ranks a second one and two for messages; and
  // for a single line, FFTW's arrays and tables.
  const double states = (spread.ranks == 1 ? 2 : 5) + (structure.layout.dimension == 1 ? 8 : 0);
  Fit fit{Fit::Verdict::suited, "the linear part has constant coefficients on a box", states};
  for (const std::vector<std::size_t>& group : structure.groups()) {
    // A block, its inverse and its gain; for waves also their tiles and the lists that join them.
    const std::size_t size = structure.block_size(group);
    const std::size_t numbers = size == 1 ? 0 : 3 * size + (size > group.size() ? 6 : 0);
    fit.work_states += static_cast<double>(numbers * group.size()) /
                       static_cast<double>(structure.unknowns.size());
    if (size > largest_block(structure.layout)) {
      fit.verdict = Fit::Verdict::slow;
      fit.reason = fmt::format("the linear part couples {} unknowns", group.size());
    }
  }
  const double state = static_cast<double>(structure.layout.global_points()) *
                       static_cast<double>(structure.unknowns.size());
  for (const AxisShape& shape : dense_axes(structure)) {
    const auto points = static_cast<double>(shape.free_points());
    fit.work_states += spread.ranks * points * points / state;
    if (const std::int64_t most = most_dense_cells(structure); shape.cells > most) {
      fit.verdict = Fit::Verdict::slow;
      fit.reason = fmt::format("an axis with {} has more than {} cells",
                               shape.order > 2          ? "elements"
                               : shape.radial_power > 0 ? "a radius"
                                                        : "a Robin side",
                               most);
    }
  }
  return fit;
}

}  // namespace tarry::phi
