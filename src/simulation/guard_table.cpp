#include "simulation/guard_table.hpp"

#include <algorithm>
#include <cmath>
#include <unordered_map>

#include "expr/switches.hpp"

namespace tarry::model {
namespace {

using expr::Graph;
using expr::Id;
using expr::Op;

/// Whether an operation is undefined on a whole range of its operand.
bool is_partial(const Graph& graph, const expr::Node& node) {
  if (node.op == Op::power) {
    const auto exponent = graph.number(node.operands[1]);
    return !exponent || *exponent != std::floor(*exponent);
  }
  return node.op == Op::sqrt || node.op == Op::log || node.op == Op::log10 || node.op == Op::asin ||
         node.op == Op::acos;
}

/// The value of a switch from the side of its guard.
Id from_side(Graph& graph, const expr::Node& node, Id side) {
  const auto [a, b, c] = node.operands;
  if (node.op == Op::floor) return side;
  if (node.op == Op::mod) return graph.subtract(a, graph.multiply(b, side));
  return graph.make(node.op, side);
}

}  // namespace

std::optional<std::size_t> GuardTable::index_of(Id node) {
  Model& model = space_->model();
  Graph& graph = model.graph;
  const bool is_uniform = model.box.dimension == 0 || !graph.reads(node, expr::reads_point);
  if (!graph.reads(node, expr::reads_present | expr::reads_past) ||
      graph.reads(node, expr::reads_direction) || is_uniform != (scope_ == Scope::domain))
    return std::nullopt;
  const auto guard = expr::guard_of(graph, node);
  if (!guard) return std::nullopt;
  const std::pair key{guard->function, guard->at_integers ? Guard::Kind::floor : Guard::Kind::sign};
  if (const auto known = indices_.find(key); known != indices_.end()) return known->second;
  if (is_closed_ || (!is_uniform && expr::is_for_a_side(graph, node))) return std::nullopt;
  guards_.push_back({.kind = key.second, .level = level_, .term = model.spell(node)});
  // As its term is written, so that a side in a checkpoint keeps its meaning.
  expressions_.push_back(guard->is_reversed ? graph.make(Op::negate, key.first) : key.first);
  is_reversed_.push_back(guard->is_reversed);
  return indices_[key] = guards_.size() - 1;
}

std::vector<Id> GuardTable::frozen(std::span<const Id> roots) {
  std::vector<Id> results(roots.begin(), roots.end());
  if (is_closed_ && guards_.empty()) return results;
  Graph& graph = space_->model().graph;
  const auto is_opaque = [&](Id id) {
    return !expr::is_pointwise(graph[id].op) || !graph.reads(id, expr::reads_changing);
  };
  std::unordered_map<Id, Id> changed;
  const auto image = [&](Id id) { return changed.contains(id) ? changed.at(id) : id; };
  bool may_be_undefined = false;
  for (const Id id : graph.below(roots, is_opaque)) {
    if (is_opaque(id)) continue;
    expr::Node node = graph[id];
    may_be_undefined = may_be_undefined || is_partial(graph, node);
    for (Id& operand : node.operands) operand = image(operand);
    if (node.operands != graph[id].operands) changed[id] = graph.remake(node);
    if (const auto index = index_of(id)) {
      const Id side = graph.remake({.op = Op::branch, .index = static_cast<int>(*index)});
      const bool agrees = expr::guard_of(graph, id).value().is_reversed == is_reversed_[*index];
      const Id held = from_side(graph, node, agrees ? side : graph.make(Op::negate, side));
      changed[id] = graph.make(Op::fallback, held, image(id));
    }
  }
  // A step reads a branch a little beyond its root, as `if(u > 0, sqrt(u), 0)` at u < 0.
  for (Id& root : results) {
    if (changed.contains(root))
      root = may_be_undefined ? graph.make(Op::fallback, image(root), root) : image(root);
  }
  return results;
}

void GuardTable::mark_dirichlet(Id data) {
  for (const Id id : space_->model().graph.below(data)) {
    if (const auto index = index_of(id)) guards_[*index].level = 0;
  }
}

}  // namespace tarry::model
