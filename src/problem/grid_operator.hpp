#pragma once

#include <petscdm.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include <tarry/linear_part.hpp>

#include "algebra/operator.hpp"
#include "core/layout.hpp"
#include "core/petsc.hpp"
#include "state/state_layout.hpp"

namespace tarry {

/// A `LinearPart` on the box of a DMDA. Its entries are written once, for the matrix and for the
/// comparison with a program's own.
class GridOperator {
 public:
  using Point = std::array<std::int64_t, 3>;

  /// @throws InputError if `part` does not fit the box, or its number of `components`.
  GridOperator(Layout box, std::size_t components, LinearPart part);

  /// This rank's entries on the Dirichlet sides, ascending.
  [[nodiscard]] std::vector<std::size_t> dirichlet_entries() const;

  /// Collective. In AIJ format, with empty rows on the Dirichlet sides. `dmda` has ghost points.
  [[nodiscard]] Owned<Mat> assemble(DM dmda) const;

  /// Collective. Names an entry at which the products with `matrix` differ by more than rounding,
  /// or is empty. The rows of Dirichlet entries are left out, and the columns of the Dirichlet
  /// sides too unless `reads_sides`.
  [[nodiscard]] std::string first_difference(const Comm& comm, const StateLayout& layout,
                                             Mat matrix, bool reads_sides) const;

  /// Collective. Gives `linear` its structure, or the obstacle to one.
  void describe(const StateLayout& layout, Operator& linear) const;

 private:
  using Term = LinearPart::Coupling;

  [[nodiscard]] bool is_on_dirichlet_side(const Point& point, std::size_t component) const;
  /// Calls `visit(point read, weight)` for the parts of a term. A point may come several times, and
  /// lie one beyond the end of a periodic axis.
  template <class Visit>
  void for_each_weight(const Point& point, const Term& term, const Visit& visit) const;
  [[nodiscard]] BoxStructure structure() const;

  Layout box_;
  std::vector<LinearPart::Component> components_;
  std::vector<std::vector<Term>> rows_;  ///< by component, one for each column, its own first
};

/// Calls `visit(point, its number on this rank)` for this rank's points, in order.
template <class Visit>
void for_each_point(const Layout& box, const Visit& visit) {
  std::size_t number = 0;
  for (std::int64_t z = box.first[2]; z < box.first[2] + box.count[2]; ++z) {
    for (std::int64_t y = box.first[1]; y < box.first[1] + box.count[1]; ++y) {
      for (std::int64_t x = box.first[0]; x < box.first[0] + box.count[0]; ++x)
        visit(GridOperator::Point{x, y, z}, number++);
    }
  }
}

/// `side` counts low x, high x, low y and so on.
inline bool is_on_side(const Layout& box, const GridOperator::Point& point, int side) {
  const int axis = side / 2;
  return !box.periodic[axis] && point[axis] == (side % 2 == 0 ? 0 : box.points[axis] - 1);
}

}  // namespace tarry
