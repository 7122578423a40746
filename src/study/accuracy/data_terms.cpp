#include "study/accuracy/data_terms.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>

#include "expr/switches.hpp"

namespace tarry::study {

Region whole_region(const model::Model& model) {
  Region whole{};
  for (int axis = 0; axis < 3; ++axis)
    whole[axis] = {model.box.origin[axis], model.box.origin[axis] + model.box.length[axis]};
  whole[time_index] = {model.start, model.end};
  return whole;
}

Region on_side(Region region, int side) {
  expr::Range& across = region[side / 2];
  across.low = across.high = side % 2 == 0 ? across.low : across.high;
  return region;
}

Spot place_off_grids(const Region& region, int number) {
  constexpr std::array strides{std::numbers::phi, std::numbers::sqrt2, std::numbers::sqrt3,
                               std::numbers::e};
  Spot spot{};
  for (int i = 0; i < 4; ++i)
    spot[i] = std::lerp(region[i].low, region[i].high, std::fmod((number + 1) * strides[i], 1));
  return spot;
}

bool may_be_data(const expr::Node& node) {
  using expr::Op;
  return node.op == Op::constant || node.op == Op::time || node.op == Op::coordinate ||
         (expr::is_pointwise(node.op) && node.op != Op::table);
}

std::vector<DataTerm> data_of(const model::Model& model) {
  using expr::Op;
  const expr::Graph& graph = model.graph;
  std::vector<DataTerm> terms;
  std::unordered_set<expr::Id> seen;
  std::unordered_set<expr::Id> data{expr::Graph::zero};
  const auto is_data = [&](expr::Id id) { return data.contains(id); };
  const auto add = [&](const model::Formula& formula, const Region& region, bool is_start) {
    std::set<expr::Id> largest;
    for (const expr::Id id : graph.all_below({&formula.id, 1}, seen)) {
      const expr::Node node = graph[id];
      if (may_be_data(node) && std::ranges::all_of(node.inputs(), is_data)) {
        data.insert(id);
      } else if (node.op != Op::flux ||
                 expr::jumps_in_space(graph, {node.operands.data(), 1}).empty()) {
        // A barrier passes the right flux however thin it is, and so is left out.
        std::ranges::copy_if(node.operands, std::inserter(largest, largest.end()), is_data);
      }
    }
    if (is_data(formula.id)) largest.insert(formula.id);
    for (const expr::Id id : largest) {
      if (graph.reads(id, expr::reads_point))
        terms.push_back({id, &formula.where, region, is_start});
    }
  };

  const Region whole = whole_region(model);
  Region at_start = whole;
  at_start[time_index].high = model.start;

  for (const model::Unknown& unknown : model.unknowns) add(unknown.rate, whole, false);
  for (const model::Formula* formula : model.event_formulas()) add(*formula, whole, false);
  for (const model::Formula* formula : model.noise_factors()) add(*formula, whole, false);
  for (const model::Unknown& unknown : model.unknowns) {
    if (unknown.history) add(*unknown.history, at_start, true);
    if (unknown.initial) add(*unknown.initial, at_start, true);
  }
  for (const model::Unknown& unknown : model.unknowns) {
    for (int side = 0; side < model.side_count(); ++side)
      add(unknown.sides[side].data, model.mesh ? whole : on_side(whole, side), false);
  }
  return terms;
}

Datum::Datum(const expr::Graph& graph, expr::Id id, std::int64_t& operations)
    : tape_(graph, id), inputs_(tape_.inputs().size()), operations_(operations) {
  for (const expr::Id input : tape_.inputs())
    indices_.push_back(graph[input].op == expr::Op::time ? time_index : graph[input].index);
}

expr::Range Datum::over(const Region& region) {
  for (std::size_t i = 0; i < inputs_.size(); ++i) inputs_[i].value = region[indices_[i]];
  operations_ += static_cast<std::int64_t>(tape_.operations());
  return tape_(inputs_).value;
}

double Datum::at(const Spot& spot) {
  Region region;
  for (int i = 0; i < 4; ++i) region[i] = {spot[i], spot[i]};
  const expr::Range value = over(region);
  return std::isfinite(value.high - value.low) ? value.low : std::nan("");
}

}  // namespace tarry::study
