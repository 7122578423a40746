#include "simulation/colouring.hpp"

#include <algorithm>

#include "model/differences.hpp"

namespace tarry::model {
namespace {

/// Whether a free point on a side takes a slope from inside, which reads one point further.
bool reads_slope_inside(const Model& model, const expr::Node& node, int side) {
  const bool is_outward = node.op == expr::Op::outward && node.index == side;
  const bool is_open =
      expr::is_difference(node.op) && crosses(model, node, side) && !model.is_shut(node, side) &&
      (model.has_side(side) || (model.box.is_centre(side) && node.op == expr::Op::first));
  if (!is_outward && !is_open) return false;
  return std::ranges::any_of(
      leaves_in_reach(model, differenced(node)), [&](const expr::Node& leaf) {
        return model.unknowns[leaf.index].sides[side].kind != Condition::Kind::neumann;
      });
}

/// How many derivatives away a row can reach.
int radius_of(const Model& model, std::span<const expr::Id> rows) {
  int nesting = 0;
  for (const expr::Id id : rows) nesting = std::max(nesting, model.graph[id].nesting);
  if (model.mesh || model.box.order > 2) return nesting;
  const std::vector<expr::Id> parts = model.graph.below(rows);
  for (int side = 0; side < model.side_count(); ++side) {
    const auto is_fixed = [&](const Unknown& unknown) {
      return unknown.sides[side].kind == Condition::Kind::dirichlet;
    };
    const auto reads_further = [&](expr::Id id) {
      return reads_slope_inside(model, model.graph[id], side);
    };
    if (!std::ranges::all_of(model.unknowns, is_fixed) && std::ranges::any_of(parts, reads_further))
      return nesting + 1;
  }
  return nesting;
}

}  // namespace

Colouring::Colouring(const Discretisation& space, const Domain& domain,
                     std::span<const expr::Id> rows, int axis)
    : space_(space),
      colours_(domain.colours(radius_of(space.model(), rows), axis)),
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
