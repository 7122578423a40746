#include "model/transport_terms.hpp"

#include <algorithm>
#include <set>

#include "expr/derivative.hpp"
#include "model/differences.hpp"

namespace tarry::model {
namespace {

using expr::Graph;
using expr::Id;
using expr::Node;
using expr::Op;

/// The differences in `root` that lie under pointwise operations alone.
std::vector<Id> outer_differences(const Graph& graph, Id root) {
  std::vector<Id> found = graph.below(
      root, [&](Id id) { return graph[id].nesting == 0 || !expr::is_pointwise(graph[id].op); });
  std::erase_if(found, [&](Id id) { return !expr::is_difference(graph[id].op); });
  return found;
}

/// At any time.
bool is_in_reach(const Model& model, int unknown, Id operand) {
  return std::ranges::count(leaves_in_reach(model, operand), unknown, &Node::index) > 0;
}

bool holds_difference_of(const Model& model, int unknown, Id root) {
  const Graph& graph = model.graph;
  const auto parts = graph.below(root, [&](Id id) { return !graph.reads(id, expr::reads_point); });
  return std::ranges::any_of(parts, [&](Id id) {
    return expr::is_difference(graph[id].op) && is_in_reach(model, unknown, differenced(graph[id]));
  });
}

/// With every other difference, leaf and reduction held.
Id derivative_by(Graph& graph, Id root, Id part) {
  return expr::pointwise_derivative(graph, root,
                                    [&](Id id) { return id == part ? Graph::one : Graph::zero; });
}

/// Whether first derivatives lead from `own` through other unknowns back to it.
bool forms_wave(const Model& model, int own) {
  const Graph& graph = model.graph;
  std::set<int> reached;
  for (std::vector open{own}; !open.empty();) {
    const int from = open.back();
    open.pop_back();
    for (const Id id : graph.below(model.unknowns[from].rate.id, [&](Id part) {
           return !graph.reads(part, expr::reads_point);
         })) {
      if (graph[id].op != Op::first) continue;
      // What a second difference in there reads acts as a velocity, or as diffusion.
      for (const Id part : graph.below(graph[id].operands[0], [&](Id inner) {
             return !expr::is_pointwise(graph[inner].op);
           })) {
        const Node leaf = graph[part];
        if (leaf.op != Op::unknown || leaf.value != 0 || leaf.index == from) continue;
        if (leaf.index == own) return true;
        if (reached.insert(leaf.index).second) open.push_back(leaf.index);
      }
    }
  }
  return false;
}

/// The coefficient of the unknown's own second derivative along an axis; for all, the least.
Id diffusion_along(Model& model, int own, int axis) {
  Graph& graph = model.graph;
  if (axis == expr::all_axes) {
    Id least = diffusion_along(model, own, 0);
    for (int other = 1; other < model.box.dimension; ++other) {
      const Id along = diffusion_along(model, own, other);
      if (along != least) least = graph.make(Op::min, least, along);
    }
    return least;
  }
  const Id rate = model.unknowns[own].rate.id;
  Id sum = Graph::zero;
  for (const Id term : outer_differences(graph, rate)) {
    const Node node = graph[term];
    if (node.op == Op::first || (node.index >= 0 && node.index != axis)) continue;
    const Id inside = graph.multiply(node.op == Op::flux ? node.operands[0] : Graph::one,
                                     derivative_by(graph, differenced(node), graph.unknown(own)));
    if (inside != Graph::zero)
      sum = graph.add(sum, graph.multiply(derivative_by(graph, rate, term), inside));
  }
  return sum;
}

void add_transports(Model& model, int own, std::vector<Transport>& all) {
  Graph& graph = model.graph;
  const Id rate = model.unknowns[own].rate.id;
  const std::vector<Id> terms = outer_differences(graph, rate);
  std::vector<Transport> found;
  for (const Id term : terms) {
    const Node node = graph[term];
    if (!is_drift(model, own, node) || holds_difference_of(model, own, node.operands[0])) continue;
    const Id speed = derivative_by(graph, node.operands[0], graph.unknown(own));
    if (speed == Graph::zero) continue;
    const Id factor = derivative_by(graph, rate, term);
    if (factor == Graph::zero || holds_difference_of(model, own, factor)) return;
    found.push_back({own, term, factor, speed, diffusion_along(model, own, node.index)});
  }
  if (found.empty() || forms_wave(model, own)) return;
  const bool has_higher_order = std::ranges::any_of(
      terms, [&](Id term) { return holds_difference_of(model, own, differenced(graph[term])); });
  for (Transport& transport : found) {
    transport.has_higher_order = has_higher_order;
    all.push_back(transport);
  }
}

}  // namespace

std::vector<Transport> find_transports(Model& model) {
  std::vector<Transport> all;
  if (model.box.dimension == 0) return all;
  for (int own = 0; own < std::ssize(model.unknowns); ++own) add_transports(model, own, all);
  return all;
}

Id least_diffusion(Model& model, int own) { return diffusion_along(model, own, expr::all_axes); }

bool diffuses_backwards(Model& model, int own) {
  Graph& graph = model.graph;
  const Id rate = model.unknowns[own].rate.id;
  bool is_backwards = false;
  for (const Id term : outer_differences(graph, rate)) {
    const Node node = graph[term];
    if (node.op == Op::first || node.nesting > 1 || !is_in_reach(model, own, differenced(node)))
      continue;
    const Id factor = derivative_by(graph, rate, term);
    if (!graph.is_number(factor)) continue;
    if (graph.number(graph.make(Op::less, factor, Graph::zero)) != 1.0) return false;
    is_backwards = true;
  }
  return is_backwards;
}

void mark_carried_unknowns(Model& model) {
  const std::vector<Transport> transports = find_transports(model);
  for (const Transport& transport : transports) {
    const int own = transport.unknown;
    const auto is_accounted_for = [&](Id term) {
      return model.graph[term].op != Op::first ||
             !is_in_reach(model, own, model.graph[term].operands[0]) ||
             std::ranges::any_of(transports, [&](const Transport& other) {
               return other.unknown == own && other.term == term;
             });
    };
    model.unknowns[own].is_carried = std::ranges::all_of(
        outer_differences(model.graph, model.unknowns[own].rate.id), is_accounted_for);
  }
}

void warn_of_ripples(Model& model) {
  constexpr int most_warnings = 5;
  int count = 0;
  const Graph& graph = model.graph;
  for (int own = 0; own < std::ssize(model.unknowns); ++own) {
    const Formula& rate = model.unknowns[own].rate;
    bool drifts = false;
    bool diffuses = false;
    for (const Id id : graph.below(rate.id, [&](Id part) {
           return graph[part].nesting == 0 || graph[part].op == Op::upwind ||
                  expr::is_nonlocal(graph[part].op);
         })) {
      const Node node = graph[id];
      if (expr::is_difference(node.op) && is_in_reach(model, own, differenced(node)))
        (node.op == Op::first ? drifts : diffuses) = true;
    }
    if (!drifts || diffuses) continue;
    if (++count > most_warnings) return;
    model.warnings.push_back(rate.where +
                             " is pure transport that is not upwinded, so a sharp front fills "
                             "with ripples; add a little diffusion");
  }
}

}  // namespace tarry::model
