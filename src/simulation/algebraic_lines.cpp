#include "simulation/algebraic_lines.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>
#include <unordered_map>

#include "expr/derivative.hpp"
#include "expr/linear.hpp"
#include "model/differences.hpp"
#include "model/transport_terms.hpp"

namespace tarry::model {
namespace {

using expr::Graph;
using expr::Id;
using expr::Node;
using expr::Op;

bool has_no_slope_at_sides(const Model& model, const Unknown& unknown) {
  for (int side = 0; side < model.side_count(); ++side) {
    const Condition& condition = unknown.sides[side];
    if (model.has_side(side) &&
        (condition.kind != Condition::Kind::neumann || condition.data.id != Graph::zero))
      return false;
  }
  return true;
}

/// Whether a difference of `value` meets the sides just as one of the unknown does.
bool is_alike_at_sides(const Model& model, const Unknown& unknown, Id value) {
  if (!model.mesh && std::count(model.box.periodic.begin(),
                                model.box.periodic.begin() + model.box.dimension, false) == 0)
    return true;
  return has_no_slope_at_sides(model, unknown) &&
         std::ranges::all_of(model.graph.below(value), [&](Id id) {
           const Node node = model.graph[id];
           if (node.op == Op::unknown)
             return !node.is_varying() && has_no_slope_at_sides(model, model.unknowns[node.index]);
           return node.op == Op::constant || node.op == Op::time || node.op == Op::second ||
                  node.op == Op::flux || node.op == Op::closed || expr::is_pointwise(node.op);
         });
}

/// Whether any of `roots` changes when a constant is added to the present of an unknown.
bool feels_offset(Model& model, std::span<const Id> roots, int unknown) {
  Graph& graph = model.graph;
  // The derivative by that constant of each node that is not pointwise, or else some other node.
  std::unordered_map<Id, Id> changes;
  const auto change_of = [&](Id root) {
    return expr::pointwise_derivative(graph, root, [&](Id id) { return changes.at(id); });
  };
  for (const Id id : graph.below(roots)) {
    const Node node = graph[id];
    if (expr::is_pointwise(node.op)) continue;
    Id change = Graph::zero;
    if (id == graph.unknown(unknown)) {
      change = Graph::one;
    } else if (node.is_varying()) {
      if (graph.reads(id, expr::reads_present) && reads_unknown(model, id, unknown)) change = id;
    } else if (expr::is_difference(node.op)) {
      const bool is_flat = !graph.reads(change_of(differenced(node)), expr::reads_point);
      if (!is_flat || (node.op == Op::flux && change_of(node.operands[0]) != Graph::zero))
        change = id;
    } else if (!expr::is_leaf(node.op) && change_of(node.operands[0]) != Graph::zero) {
      change = id;
    }
    changes[id] = change;
  }
  return std::ranges::any_of(roots, [&](Id root) { return change_of(root) != Graph::zero; });
}

/// Neither its own line feels a constant, nor that of any algebraic unknown on which it rests.
bool is_floating(Model& model, int own) {
  if (std::ranges::count(model.unknowns[own].sides, Condition::Kind::dirichlet, &Condition::kind) >
          0 ||
      model.graph[model.unknowns[own].rate.id].nesting == 0)
    return false;
  std::set<int> reached{own};
  for (std::vector open{own}; !open.empty();) {
    const std::vector<Id> roots = line_and_conditions(model, open.back());
    open.pop_back();
    if (feels_offset(model, roots, own)) return false;
    for (const Node& leaf : model.unknowns_in(roots)) {
      if (model.unknowns[leaf.index].is_algebraic && leaf.value <= 0 &&
          reached.insert(leaf.index).second)
        open.push_back(leaf.index);
    }
  }
  return true;
}

}  // namespace

bool reads_unknown(const Model& model, Id root, int unknown) {
  return std::ranges::count(model.unknowns_in(root), unknown, &Node::index) > 0;
}

std::vector<Id> line_and_conditions(const Model& model, int own) {
  const Unknown& unknown = model.unknowns[own];
  std::vector<Id> roots{unknown.anchor ? unknown.anchor->line : unknown.rate.id};
  for (const Condition& side : unknown.sides) {
    roots.push_back(side.data.id);
    if (side.second) roots.push_back(side.second->id);
  }
  return roots;
}

std::optional<Id> explicit_value(Model& model, int own) {
  Graph& graph = model.graph;
  const Id itself = graph.unknown(own);
  const expr::Expansion form =
      expr::expand(graph, model.unknowns[own].rate.id, [&](Id id) { return id == itself; });
  if (form.terms.size() != 1) return std::nullopt;
  const Id value = graph.divide(form.rest, graph.make(Op::negate, form.terms[0].coefficient));
  if (reads_unknown(model, form.rest, own) || reads_unknown(model, form.terms[0].coefficient, own))
    return std::nullopt;
  return value;
}

void substitute_explicit_lines(Model& model) {
  Graph& graph = model.graph;
  const auto is_algebraic = [&](const Node& leaf) {
    return model.unknowns[leaf.index].is_algebraic;
  };
  for (int own = 0; own < std::ssize(model.unknowns); ++own) {
    if (model.unknowns[own].is_algebraic) graph.keep_out_of_linear_parts(own);
  }
  for (int own = 0; own < std::ssize(model.unknowns); ++own) {
    const Unknown& unknown = model.unknowns[own];
    std::optional<Id> value = unknown.is_algebraic ? explicit_value(model, own) : std::nullopt;
    if (!value || std::ranges::any_of(model.unknowns_in(*value), is_algebraic) ||
        expr::split_linear(graph, *value).linear == Graph::zero)
      continue;
    if (is_alike_at_sides(model, unknown, *value)) {
      value = with_inner_closed(model, *value);
    } else if (unknown.is_carried || graph[*value].nesting > 0 ||
               std::ranges::count(unknown.sides, Condition::Kind::none, &Condition::kind) <
                   std::ssize(unknown.sides)) {
      continue;
    }
    const Id itself = graph.unknown(own);
    Graph::Images images;
    for (Unknown& reader : model.unknowns) {
      if (reader.is_algebraic) continue;
      reader.rate.id = graph.substitute(
          reader.rate.id, [&](Id id) { return id == itself ? value : std::nullopt; }, images);
    }
  }
}

void anchor_floating_unknowns(Model& model) {
  // Of the slowest rate of the diffusion. The Jacobian's error is no larger than this.
  constexpr double share_of_slowest = 0.025;
  Graph& graph = model.graph;
  for (int own = 0; own < std::ssize(model.unknowns); ++own) {
    Unknown& unknown = model.unknowns[own];
    if (!unknown.is_algebraic || !is_floating(model, own)) continue;
    Id diffusion = graph.make(Op::abs, least_diffusion(model, own));
    if (diffusion == Graph::zero) diffusion = Graph::one;
    if (graph.reads(diffusion, expr::reads_point)) diffusion = graph.make(Op::mean, diffusion);
    const double longest = std::ranges::max(
        std::span(model.box.length).first(static_cast<std::size_t>(model.box.dimension)));
    const Id line = unknown.rate.id;
    const Id pull =
        graph.scale(share_of_slowest * std::pow(std::numbers::pi / 2 / longest, 2), diffusion);
    unknown.anchor = {line, pull};
    unknown.rate.id =
        graph.subtract(graph.subtract(line, graph.make(Op::mean, line)),
                       graph.multiply(pull, graph.make(Op::mean, graph.unknown(own))));
  }
}

}  // namespace tarry::model
