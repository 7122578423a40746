#include "study/accuracy/data_jumps.hpp"

#include <algorithm>
#include <cmath>

#include "expr/switches.hpp"
#include "study/accuracy/data_terms.hpp"

namespace tarry::study {
namespace {

bool fixes_by_formula(const expr::Graph& graph, const model::Condition& side) {
  return side.kind == model::Condition::Kind::dirichlet &&
         std::ranges::all_of(graph.below(side.data.id),
                             [&](expr::Id id) { return may_be_data(graph[id]); });
}

bool differ_where_they_meet(const model::Model& model, const model::Unknown& unknown,
                            std::array<int, 2> sides) {
  constexpr int places = 8;
  constexpr double notable_gap = 0.01;
  const Region whole = whole_region(model);
  Region edge = whole;
  for (const int side : sides) {
    if (!fixes_by_formula(model.graph, unknown.sides[side])) return false;
    edge = on_side(edge, side);
  }
  std::int64_t operations = 0;
  Datum one(model.graph, unknown.sides[sides[0]].data.id, operations);
  Datum other(model.graph, unknown.sides[sides[1]].data.id, operations);
  double gap = 0;
  double size = 0;
  for (int number = 0; number < places; ++number) {
    const Spot on_edge = place_off_grids(edge, number);
    const Spot inside = place_off_grids(whole, number);
    gap = std::max(gap, std::abs(one.at(on_edge) - other.at(on_edge)));
    size = std::max({size, std::abs(one.at(inside)), std::abs(other.at(inside))});
  }
  return gap > notable_gap * size;
}

}  // namespace

bool has_plain_start(const model::Model& model) {
  using expr::Op;
  const expr::Graph& graph = model.graph;
  const auto is_plain_node = [&](expr::Id id) {
    const expr::Node node = graph[id];
    constexpr std::array gentle{Op::coordinate, Op::negate, Op::add,   Op::subtract,
                                Op::multiply,   Op::sin,    Op::cos,   Op::abs,
                                Op::min,        Op::max,    Op::select};
    return !graph.reads(id, expr::reads_point) || std::ranges::count(gentle, node.op) > 0 ||
           (node.op == Op::divide && graph.is_number(node.operands[1])) ||
           (model.dimension() == 1 && expr::can_jump(node.op));
  };
  const auto is_plain = [&](const model::Formula& formula) {
    return std::ranges::all_of(graph.below(formula.id), is_plain_node);
  };
  return std::ranges::all_of(model.unknowns, [&](const model::Unknown& unknown) {
    return (unknown.history ? is_plain(*unknown.history) : unknown.is_algebraic) &&
           (!unknown.initial || is_plain(*unknown.initial));
  });
}

bool has_smooth_formulas(const model::Model& model) {
  using expr::Op;
  const auto is_smooth = [&](const model::Formula& formula) {
    return std::ranges::none_of(model.graph.below(formula.id), [&](expr::Id id) {
      constexpr std::array kinked{Op::abs, Op::min, Op::max, Op::select};
      const Op op = model.graph[id].op;
      return model.graph.reads(id, expr::reads_point | expr::reads_changing) &&
             (expr::can_jump(op) || std::ranges::count(kinked, op) > 0);
    });
  };
  for (const model::EventText& event : model.events) {
    if (!std::ranges::all_of(event.set, is_smooth, &model::EventText::Assignment::value))
      return false;
  }
  return std::ranges::all_of(model.unknowns, [&](const model::Unknown& unknown) {
    return is_smooth(unknown.rate) && !unknown.samples &&
           (unknown.history ? is_smooth(*unknown.history) : unknown.is_algebraic) &&
           (!unknown.initial || is_smooth(*unknown.initial)) &&
           std::ranges::all_of(unknown.sides, is_smooth, &model::Condition::data);
  });
}

bool sides_disagree(const model::Model& model) {
  if (model.mesh) return false;
  for (const model::Unknown& unknown : model.unknowns) {
    for (int side = 0; side < model.side_count(); ++side) {
      for (int other = 0; other / 2 < side / 2; ++other) {
        if (differ_where_they_meet(model, unknown, {side, other})) return true;
      }
    }
  }
  return false;
}

}  // namespace tarry::study
