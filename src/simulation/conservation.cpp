#include "simulation/conservation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "expr/linear.hpp"
#include "model/balance_terms.hpp"
#include "model/differences.hpp"
#include "simulation/program.hpp"
#include "simulation/side_values.hpp"

namespace tarry::model {
namespace {

using expr::Graph;
using expr::Id;
using expr::Node;
using expr::Op;

/// What a difference lets in through a side, for each unit of its area.
Id flux_in(Model& model, const Node& node, int side) {
  Graph& graph = model.graph;
  const Id normal = node.index < 0 ? Graph::one : normal_of(model, side, node.index);
  if (node.op == Op::first) return graph.multiply(normal, node.operands[0]);
  const std::optional<Formula> given = given_slope(model, node, side);
  const Id slope = given ? given->id : graph.over_space(Op::outward, side, differenced(node));
  const Id coefficient = node.op == Op::flux ? node.operands[0] : Graph::one;
  return graph.multiply(graph.multiply(normal, normal), graph.multiply(coefficient, slope));
}

/// On a grid one coordinate is a number there, which keeps a coefficient constant.
Id inflow(Model& model, int side, Id flux) {
  Graph& graph = model.graph;
  const Layout& box = model.box;
  const Id across = graph.coordinate(model.mesh ? 0 : side / 2);
  const Id on_side = graph.substitute(flux, [&](Id id) -> std::optional<Id> {
    if (expr::is_pointwise(graph[id].op)) return std::nullopt;
    if (model.mesh || id != across) return id;
    return graph.constant(box.origin[side / 2] + side % 2 * box.length[side / 2]);
  });
  return graph.over_space(Op::inflow, side, on_side);
}

bool reads_position(const Graph& graph, Id root) {
  return std::ranges::any_of(graph.below(root),
                             [&](Id id) { return graph[id].op == Op::coordinate; });
}

/// How `root` differs between two arbitrary uniform states.
Id change_with_state(Model& model, Id root) {
  Graph& graph = model.graph;
  const auto in_state = [&](double factor) {
    return graph.substitute(root, [&](Id id) -> std::optional<Id> {
      const Node node = graph[id];
      if (!graph.reads(id, expr::reads_changing)) return id;
      if (node.op == Op::time)
        return graph.constant(model.start + 0.618 * (model.end - model.start));
      if (!graph.reads(id, expr::reads_point) && !expr::is_pointwise(node.op)) return Graph::one;
      if (!expr::is_leaf(node.op)) return std::nullopt;
      return graph.constant(factor * (0.6 + 0.3 * std::sin(1 + node.index + 2.7 * node.value)));
    });
  };
  return graph.subtract(in_state(1), in_state(0.5));
}

/// Collective. Whether a Neumann condition turns back most of what the drift brings to a side, as
/// at a closed wall or a feed. The slightest imbalance between the two would then rule the total.
/// Elsewhere the drift is better served by the slope that is given.
bool holds_drift_back(const std::shared_ptr<Discretisation>& space, int own, int side) {
  constexpr double rounding = 1e-12;
  Model& model = space->model();
  Graph& graph = model.graph;
  const Unknown& unknown = model.unknowns[own];
  bool is_possible =
      graph.reads(unknown.sides[side].data.id, expr::reads_present | expr::reads_past);
  std::vector<expr::Term> terms = balance_terms(graph, unknown.rate.id);
  std::erase_if(terms,
                [&](const expr::Term& term) { return !crosses(model, graph[term.atom], side); });
  Id drift = Graph::zero;
  Id largest = Graph::zero;
  for (const auto [coefficient, atom] : terms) {
    const Node node = graph[atom];
    if (!is_drift(model, own, node)) continue;
    is_possible = is_possible || reads_position(graph, differenced(node));
    drift = graph.add(drift, graph.multiply(coefficient, flux_in(model, node, side)));
    const Id carried = change_with_state(model, graph.multiply(coefficient, node.operands[0]));
    largest = graph.add(largest, graph.make(Op::maximum, graph.make(Op::abs, carried)));
  }
  if (drift == Graph::zero || !is_possible) return false;
  Id total = Graph::zero;
  for (const auto [coefficient, atom] : terms)
    total = graph.add(total, graph.multiply(coefficient, flux_in(model, graph[atom], side)));
  const auto size = [&](Id id) { return graph.make(Op::abs, change_with_state(model, id)); };
  const Id is_held =
      graph.make(Op::less_equal, size(total),
                 graph.add(graph.scale(0.5, size(drift)), graph.scale(rounding, largest)));
  const auto points = space->domain().boundary(side);
  std::vector<double> held(points.size());
  Program(space, {is_held}, nullptr, std::vector(points.begin(), points.end())).run({}, held);
  return !space->domain().comm().any(std::ranges::count(held, 1.0) < std::ssize(held));
}

void require_flux(const Model& model, int own, int side, std::span<const expr::Term> terms) {
  const Unknown& unknown = model.unknowns[own];
  const Formula& data = unknown.sides[side].data;
  bool is_crossed = false;
  for (const auto [coefficient, atom] : terms) {
    const Node node = model.graph[atom];
    if (!crosses(model, node, side)) continue;
    is_crossed = true;
    if (node.op != Op::first) continue;
    for (const Node& leaf : leaves_in_reach(model, coefficient)) {
      if (std::ranges::none_of(leaves_in_reach(model, node.operands[0]), [&](const Node& other) {
            return other.index == leaf.index && other.value == leaf.value;
          }))
        continue;
      data.refuse(fmt::format(
          "cannot apply: the factor of {} holds {}, so the flux is unclear; move it inside, as in "
          "dx(u^2/2) for u*dx(u)",
          model.spell(atom), model.unknowns[leaf.index].name));
    }
  }
  if (is_crossed) return;
  data.refuse(
      fmt::format("cannot apply: the equation for {} has no diffusion or drift across the {} side",
                  unknown.name, model.label_of_side(side)));
}

void balance(const std::shared_ptr<Discretisation>& space, int own) {
  Model& model = space->model();
  Graph& graph = model.graph;
  Unknown& unknown = model.unknowns[own];
  std::vector<int> given;
  std::vector<int> closed;
  for (int side = 0; side < model.side_count(); ++side) {
    const Condition::Kind kind = unknown.sides[side].kind;
    if (kind == Condition::Kind::flux) {
      require_flux(model, own, side, balance_terms(graph, unknown.rate.id));
      given.push_back(side);
    } else if (kind == Condition::Kind::neumann && holds_drift_back(space, own, side)) {
      closed.push_back(side);
    }
  }
  if (given.empty() && closed.empty()) return;
  Id rate = with_balance_terms(graph, unknown.rate.id, [&](Id term) {
    const Node node = graph[term];
    std::vector<int> shut = given;
    Id through = Graph::zero;
    for (const int side : closed) {
      if (!crosses(model, node, side) || !is_drift(model, own, node)) continue;
      shut.push_back(side);
      through = graph.add(through, inflow(model, side, flux_in(model, node, side)));
    }
    return graph.add(model.shut_at(node, shut), through);
  });
  for (const int side : given)
    rate = graph.add(rate, inflow(model, side, unknown.sides[side].data.id));
  unknown.rate.id = rate;
}

}  // namespace

void balance_at_sides(const std::shared_ptr<Discretisation>& space) {
  for (int own = 0; own < std::ssize(space->model().unknowns); ++own) balance(space, own);
}

}  // namespace tarry::model
