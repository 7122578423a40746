#include "problem/algebraic_rows.hpp"

#include <algorithm>
#include <memory>
#include <utility>

#include <tarry/error.hpp>

#include "algebra/matrix_rows.hpp"
#include "core/petsc.hpp"
#include "system/algebraic.hpp"

namespace tarry {
namespace {

/// Collective. A keeps its structure if whole components have left it, and none is coupled.
void drop_algebraic_terms(System& system) {
  std::optional<BoxStructure>& structure = system.linear.structure;
  if (!structure) return;
  const StateLayout& layout = system.layout;
  const std::size_t count = layout.components();
  const std::vector<double> mass = layout.mass_diagonal();
  // Whether each component has algebraic entries, and then whether it has differential ones.
  std::vector<double> has(2 * count);
  for (const std::size_t entry : layout.algebraic()) has[layout.order().component_of(entry)] = 1;
  for (std::size_t entry = 0; entry < mass.size(); ++entry) {
    if (mass[entry] != 0) has[count + layout.order().component_of(entry)] = 1;
  }
  system.comm.max(has);
  bool is_kept = structure->is_diagonal();
  for (std::size_t component = 0; component < count; ++component) {
    if (has[component] == 0) continue;
    structure->unknowns[component].terms.clear();
    is_kept = is_kept && has[count + component] == 0;
  }
  if (is_kept) return;
  structure.reset();
  system.linear.obstacle = "the algebraic entries are not whole, uncoupled components";
}

}  // namespace

void make_algebraic(System& system, Callbacks& callbacks, std::vector<std::size_t> entries) {
  system.layout = system.layout.with_algebraic(std::move(entries));
  if (!system.comm.any(!system.layout.algebraic().empty())) return;
  // Nothing is known of g. A delay may be shorter than a step, and differences may miss entries.
  system.algebraic = std::make_shared<Algebraic>();
  if (!system.linear.matrix) return;

  if (!has_rows(system.linear.matrix()))
    throw InputError("algebraic entries need a Mat that has entries");
  Owned<Mat> kept;
  Owned<Mat> moved;
  check(MatConvert(system.linear.matrix(), MATAIJ, MAT_INITIAL_MATRIX, moved.out()));
  check(MatDuplicate(moved.get(), MAT_COPY_VALUES, kept.out()));
  const std::vector<double> mass = system.layout.mass_diagonal();
  ArrayVec rows(system.comm, mass.size());
  ArrayVec columns(system.comm, mass.size());
  check(MatDiagonalScale(kept.get(), rows.on(mass.data()), columns.on(mass.data())));
  check(MatAXPY(moved.get(), -1, kept.get(), SAME_NONZERO_PATTERN));
  system.linear.matrix = [kept] { return kept.get(); };
  callbacks.algebraic_part = [moved] { return moved.get(); };
  drop_algebraic_terms(system);
}

}  // namespace tarry
