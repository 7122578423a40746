#include "model/waves.hpp"

#include <algorithm>
#include <cstdlib>
#include <numeric>

#include "expr/derivative.hpp"
#include "expr/linear.hpp"
#include "model/balance_terms.hpp"
#include "model/differences.hpp"

namespace tarry::model {
namespace {

using expr::Graph;
using expr::Id;
using expr::Node;
using expr::Op;

/// u' = factor * v + ...
struct Wave {
  int u;
  int v;
  Id factor;
  bool is_plain;  ///< nothing else is added, and the factor never changes
};

bool reads_around(const Model& model, Id root, int unknown) {
  return std::ranges::count(leaves_in_reach(model, root), unknown, &Node::index) > 0;
}

/// Nothing unless a side has two conditions or reads the solution, as those that matter here do.
std::vector<Wave> waves_of(Model& model) {
  Graph& graph = model.graph;
  std::vector<Wave> waves;
  const auto matters = [&](const Condition& side) {
    return side.second || graph.reads(side.data.id, expr::reads_present | expr::reads_past);
  };
  if (std::ranges::none_of(model.unknowns, [&](const Unknown& unknown) {
        return std::ranges::any_of(unknown.sides, matters);
      }))
    return waves;
  for (int u = 0; u < std::ssize(model.unknowns); ++u) {
    const Id rate = model.unknowns[u].rate.id;
    // One that diffuses loses its short waves by itself.
    if (model.unknowns[u].is_algebraic || order_across(model, rate, u, 0) > 1) continue;
    const expr::Expansion form = expr::expand(
        graph, rate, [&](Id id) { return graph[id].op == Op::unknown && graph[id].value == 0; });
    for (const auto [factor, atom] : form.terms) {
      const int v = graph[atom].index;
      // The parts of a complex unknown are no displacement and velocity.
      if (std::abs(v - u) == 1 && model.unknowns[std::min(u, v)].is_real_part) continue;
      if (v == u || model.unknowns[v].is_algebraic || graph[model.unknowns[v].rate.id].nesting == 0)
        continue;
      waves.push_back({u, v, factor,
                       form.terms.size() == 1 && form.rest == Graph::zero &&
                           !graph.reads(factor, expr::reads_changing)});
    }
  }
  return waves;
}

/// The condition by which the velocity acts on a side. Null if there is none.
const Formula* damper_of(const Model& model, const Wave& wave, int side) {
  if (order_across(model, model.unknowns[wave.v].rate.id, wave.u, side) != 2) return nullptr;
  const Condition& of_v = model.unknowns[wave.v].sides[side];
  const Formula* data =
      of_v.kind == Condition::Kind::flux ? &of_v.data : model.unknowns[wave.u].sides[side].slope();
  if (data == nullptr) return nullptr;
  return std::ranges::count(model.unknowns_in(data->id), wave.v, &Node::index) > 0 ? data : nullptr;
}

/// How far a side is from reflecting all, from 0 to 1. A weak damper, or one so stiff that it holds
/// the end, gives a slow decay, which a full viscosity would swamp.
Id strength_of(Model& model, const Wave& wave, int side, Id speed) {
  Graph& graph = model.graph;
  const Formula* damper = damper_of(model, wave, side);
  if (damper == nullptr) return Graph::zero;
  const expr::Expansion form = expr::expand(graph, damper->id, [&](Id id) {
    return graph[id].op == Op::unknown && graph[id].index == wave.v;
  });
  Id gain = Graph::zero;
  for (const expr::Term& term : form.terms)
    gain = graph.add(gain, graph.make(Op::abs, term.coefficient));
  const Id impedance = graph.make(Op::mean, graph.make(Op::abs, graph.divide(speed, wave.factor)));
  const Id match = graph.multiply(gain, impedance);
  if (damper != model.unknowns[wave.u].sides[side].slope() ||
      graph.reads(match, expr::reads_changing | expr::reads_point) ||
      std::ranges::count(model.unknowns_in(form.rest), wave.v, &Node::index) > 0)
    return Graph::one;
  const Id smaller = graph.make(Op::min, match, graph.divide(Graph::one, match));
  return graph.make(Op::min, Graph::one, graph.scale(2, smaller));
}

/// For one term of the rate of v, along one axis of a grid or all that the term has on a mesh.
Id viscosity_for(Model& model, const Wave& wave, const expr::Term& term, int axis) {
  Graph& graph = model.graph;
  const Layout& box = model.box;
  const Node node = graph[term.atom];
  Id stiffness = expr::pointwise_derivative(graph, differenced(node), [&](Id id) {
    return graph[id].op == Op::unknown && graph[id].index == wave.u ? Graph::one : Graph::zero;
  });
  if (node.op == Op::flux) stiffness = graph.multiply(node.operands[0], stiffness);
  // The speed, as the term's own factor times a mean, so that the wave's energy can only fall.
  const Id outer = graph.make(Op::abs, term.coefficient);
  const Id square = graph.divide(graph.multiply(wave.factor, stiffness), outer);
  Id inner =
      graph.make(Op::fallback, graph.make(Op::sqrt, graph.make(Op::abs, square)), Graph::zero);
  if (!graph.reads(inner, expr::reads_changing)) inner = graph.make(Op::mean, inner);
  const Id speed = graph.multiply(outer, inner);

  std::vector<int> sides(model.side_count());
  std::iota(sides.begin(), sides.end(), 0);
  Id strength = Graph::zero;
  for (const int side : sides) {
    if (!model.mesh && side / 2 != axis) continue;
    const Id own = strength_of(model, wave, side, speed);
    strength = model.mesh ? graph.make(Op::max, strength, own) : graph.add(strength, own);
  }
  if (strength == Graph::zero) return Graph::zero;
  const Id v = graph.unknown(wave.v);
  if (!model.mesh && box.order > 2)
    return graph.multiply(speed, graph.over_space(Op::filter, axis, v));
  // The shortest wave then decays by twice the strength in the time of one crossing.
  const double spacing = box.spacing[model.mesh ? 0 : axis];
  const double length =
      model.mesh ? *std::max_element(box.length.begin(), box.length.begin() + box.dimension)
                 : box.length[axis];
  return graph.multiply(graph.scale(spacing * spacing / length, graph.multiply(strength, speed)),
                        model.shut_at(graph[graph.over_space(Op::second, axis, v)], sides));
}

bool is_damped(const Model& model, const Wave& wave) {
  for (int side = 0; side < model.side_count(); ++side) {
    if (damper_of(model, wave, side) != nullptr) return true;
  }
  return false;
}

}  // namespace

bool carries_waves(const Model& model) {
  const auto is_local = [&](int u) { return model.graph[model.unknowns[u].rate.id].nesting == 0; };
  for (int v = 0; v < std::ssize(model.unknowns); ++v) {
    const Id rate = model.unknowns[v].rate.id;
    for (const Node& leaf : leaves_in_reach(model, rate)) {
      if (model.unknowns[v].is_algebraic || model.unknowns[leaf.index].is_algebraic) continue;
      if (is_local(leaf.index) && order_across(model, rate, leaf.index, 0) > 1) return true;
    }
  }
  return false;
}

void hold_velocities(Model& model) {
  Graph& graph = model.graph;
  for (const Wave& wave : waves_of(model)) {
    const std::vector<Condition>& sides = model.unknowns[wave.u].sides;
    const auto has_two = [](const Condition& side) { return side.second.has_value(); };
    if (!wave.is_plain || !(is_damped(model, wave) || std::ranges::any_of(sides, has_two)))
      continue;
    for (int side = 0; side < model.side_count(); ++side) {
      const Formula& value = sides[side].data;
      Condition& of_v = model.unknowns[wave.v].sides[side];
      if (sides[side].kind != Condition::Kind::dirichlet || of_v.kind != Condition::Kind::none ||
          graph.reads(value.id, expr::reads_present | expr::reads_past))
        continue;
      const Id rate = graph.divide(expr::time_derivative(graph, value.id), wave.factor);
      of_v.kind = Condition::Kind::dirichlet;
      of_v.data = {graph.make(Op::fallback, rate, Graph::zero), value.where};
    }
  }
}

void damp_grid_waves(Model& model) {
  Graph& graph = model.graph;
  for (const Wave& wave : waves_of(model)) {
    if (!is_damped(model, wave)) continue;
    Unknown& velocity = model.unknowns[wave.v];
    Id sum = Graph::zero;
    for (const expr::Term& term : balance_terms(graph, velocity.rate.id)) {
      const Node node = graph[term.atom];
      if (node.op == Op::first || !reads_around(model, differenced(node), wave.u)) continue;
      for (int axis = model.mesh ? expr::all_axes : 0; axis < model.box.dimension; ++axis) {
        if (node.index == axis || (!model.mesh && node.index == expr::all_axes))
          sum = graph.add(sum, viscosity_for(model, wave, term, axis));
      }
    }
    velocity.viscosity = graph.add(velocity.viscosity, sum);
    velocity.rate.id = graph.add(velocity.rate.id, sum);
  }
}

}  // namespace tarry::model
