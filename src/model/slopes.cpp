#include "model/slopes.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <unordered_set>
#include <vector>

#include "expr/derivative.hpp"

namespace tarry::model {

bool reads_slope(const Model& model, expr::Id root) {
  return std::ranges::any_of(model.unknowns_in(root), &expr::Node::is_slope);
}

bool is_present_slope(const expr::Graph& graph, const expr::Node& node) {
  return node.is_slope &&
         (node.is_varying() ? graph[node.time()].op == expr::Op::time : node.value == 0);
}

void refuse_slopes_of_noise(const Model& model) {
  if (!model.has_noise()) return;
  std::vector<const Formula*> formulas = model.rates_and_conditions();
  for (const Formula* formula : model.event_formulas()) formulas.push_back(formula);
  for (const Formula* formula : model.noise_factors()) formulas.push_back(formula);
  for (const Observation& observation : model.observations)
    formulas.push_back(&observation.formula);
  std::unordered_set<expr::Id> seen;
  for (const Formula* formula : formulas) {
    for (const expr::Id id : model.graph.all_below({&formula->id, 1}, seen)) {
      if (model.graph[id].is_slope)
        formula->refuse("holds a neutral term, and a path with noise has no slope");
    }
  }
}

expr::Id slope_of_data(Model& model, const Formula& data) {
  expr::Graph& graph = model.graph;
  return expr::pointwise_derivative(graph, data.id, [&](expr::Id id) {
    const expr::Node node = graph[id];
    if (!graph.reads(id, expr::reads_changing)) return expr::Graph::zero;
    if (node.op == expr::Op::time) return expr::Graph::one;
    if (node.op != expr::Op::unknown || node.is_varying() || node.is_slope) {
      data.refuse(
          fmt::format("holds {}, whose time derivative is not known; a difference of a neutral "
                      "term needs that at this side",
                      model.spell(id)));
    }
    return graph.slope_of(id);
  });
}

}  // namespace tarry::model
