#include "simulation/colouring.hpp"

#include <algorithm>

namespace tarry::model {
namespace {

/// How many points away a row can reach.
int radius_of(const Model& model, std::span<const expr::Id> rows) {
  int nesting = 0;
  for (const expr::Id id : rows) nesting = std::max(nesting, model.graph[id].nesting);
  if (model.mesh) return nesting;
  // A free point on another unknown's Dirichlet side reads that one by extrapolation.
  const auto differs = [&](const Unknown& unknown) {
    return !std::ranges::equal(unknown.sides, model.unknowns[0].sides, {}, &Condition::kind,
                               &Condition::kind);
  };
  return nesting + (nesting > 0 && std::ranges::any_of(model.unknowns, differs) ? 1 : 0);
}

}  // namespace

Colouring::Colouring(const Discretisation& space, std::span<const expr::Id> rows)
    : space_(space),
      colours_(space.domain().colours(radius_of(space.model(), rows))),
      unknown_groups_(space.model(), rows) {}

void Colouring::fill(std::size_t group, double value, std::span<double> state) const {
  if (state.empty()) return;
  std::ranges::fill(state, 0.0);
  for (const std::size_t unknown : unknown_groups_.members(group % unknown_groups_.size()))
    colours_->mark(group / unknown_groups_.size(), value, &state[unknown],
                   space_.layout().order().stride());
  space_.layout().clear_dirichlet(state);
}

std::vector<std::int64_t> Colouring::columns(std::size_t group) const {
  const std::vector<std::size_t> read =
      unknown_groups_.read_by_rows(group % unknown_groups_.size());
  std::vector<std::int64_t> columns;
  columns.reserve(space_.state_size());
  for (const std::int64_t point : colours_->near(group / unknown_groups_.size())) {
    for (const std::size_t unknown : read)
      columns.push_back(point * std::ssize(read) + static_cast<std::int64_t>(unknown));
  }
  return columns;
}

std::int64_t Colouring::first_row() const {
  return space_.domain().first() * std::ssize(space_.model().unknowns);
}

}  // namespace tarry::model
