#include "simulation/kernels.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <optional>
#include <set>
#include <unordered_set>

#include "expr/linear.hpp"
#include "expr/switches.hpp"
#include "expr/tape.hpp"
#include "simulation/program.hpp"

namespace tarry::model {
namespace {

using expr::Graph;
using expr::Id;
using expr::Node;
using expr::Op;

using GuideNode = std::pair<Id, KernelGuide>;

std::optional<GuideNode> guide_of_power(Graph& graph, Id base, Id exponent) {
  // A low power of a smooth function has no narrow peak.
  constexpr double low_power = 8;
  const std::optional<double> number = graph.number(exponent);
  if (number && *number > 0 && *number <= low_power) return std::nullopt;
  if (number && *number < 0 && *number >= -low_power) return GuideNode{base, KernelGuide::divisor};
  return GuideNode{graph.multiply(exponent, graph.make(Op::log, graph.make(Op::abs, base))),
                   KernelGuide::argument};
}

std::optional<GuideNode> guide_of_kernel(Graph& graph, const Node& node) {
  const auto [a, b, c] = node.operands;
  const auto at_whole_numbers = [&](Id id) {
    return GuideNode{graph.make(Op::sin, graph.scale(std::numbers::pi, id)), KernelGuide::edge};
  };
  switch (node.op) {
    case Op::less:
    case Op::less_equal:
    case Op::min:
    case Op::max:
      return GuideNode{graph.subtract(a, b), KernelGuide::edge};
    case Op::heaviside:
    case Op::sign:
    case Op::abs:
      return GuideNode{a, KernelGuide::edge};
    case Op::floor:
      return at_whole_numbers(a);
    case Op::mod:
      return at_whole_numbers(graph.divide(a, b));
    case Op::exp:
    case Op::cosh:
    case Op::tanh:
    case Op::erf:
    case Op::atan:
      return GuideNode{a, KernelGuide::argument};
    case Op::divide:
      return GuideNode{b, KernelGuide::divisor};
    case Op::power:
      return guide_of_power(graph, a, b);
    default:
      return std::nullopt;
  }
}

/// The guides that read the variable of `leaf` themselves, and not only through the time of a
/// delayed value. One that also reads the variable of an inner integral is left to that.
std::set<GuideNode> guides_in(Graph& graph, const Node& leaf) {
  const Id integrand = leaf.integrand();
  const std::vector<Id> parts = graph.all_below({&integrand, 1});
  std::unordered_set<Id> inner_variables;
  for (const Id id : parts) {
    if (graph[id].op == Op::quadrature) inner_variables.insert(graph.variable(graph[id].index));
  }
  const Id variable = graph.variable(leaf.index);
  std::set<GuideNode> guides;
  for (const Id id : parts) {
    if (!graph.reads(id, expr::reads_variable) || graph.reads(id, expr::reads_second)) continue;
    const std::optional<GuideNode> guide = guide_of_kernel(graph, graph[id]);
    if (!guide || !std::ranges::binary_search(graph.below(guide->first), variable)) continue;
    if (std::ranges::none_of(graph.all_below({&guide->first, 1}),
                             [&](Id part) { return inner_variables.contains(part); }))
      guides.insert(*guide);
  }
  return guides;
}

/// Whether a part of the integrand of `leaf` is a function of its variable alone.
bool stands_still(const Graph& graph, const Node& leaf, Id part) {
  if (graph.reads(part, expr::reads_present | expr::reads_past | expr::reads_point |
                            expr::reads_direction) ||
      graph[part].nesting > 0 || expr::changes_with_time(graph, part))
    return false;
  return std::ranges::none_of(graph.below(part), [&](Id id) {
    return graph[id].op == Op::variable && graph[id].index != leaf.index;
  });
}

/// Such a part as a function of t, which stands in for the variable.
Id as_function_of_time(Model& model, Id part) {
  Graph& graph = model.graph;
  return graph.substitute(part, [&](Id id) -> std::optional<Id> {
    if (graph[id].op == Op::variable) return graph.time();
    return graph[id].op == Op::time ? std::optional(graph.constant(model.start)) : std::nullopt;
  });
}

void survey_factors(Model& model, const Node& leaf, Quadrature& quadrature) {
  Graph& graph = model.graph;
  const auto is_still = [&](Id id) { return stands_still(graph, leaf, id); };
  for (const Id part : graph.below(leaf.integrand(), is_still)) {
    if (!graph.reads(part, expr::reads_variable) || !is_still(part)) continue;
    const Id kernel = as_function_of_time(model, part);
    for (const expr::Switch& jump : expr::find_switches(graph, {&kernel, 1}, 0, 1))
      quadrature.always_cut_at(jump.t);
    expr::Tape tape(graph, {&kernel, 1}, {}, true);
    quadrature.survey(
        [&](double x) {
          double value = 0;
          tape.run(std::array{expr::Source{&x}}, std::array{expr::Target{&value}}, 1);
          return value;
        },
        model.start);
  }
}

void survey_guide(Model& model, const GuideNode& guide, Quadrature& quadrature) {
  const Id function = as_function_of_time(model, guide.first);
  expr::Tape tape(model.graph, {&function, 1}, {}, true);
  quadrature.survey_guide(guide.second, [&](double x, std::span<double> value) {
    tape.run(std::array{expr::Source{&x}}, std::array{expr::Target{value.data()}}, 1);
  });
}

/// Evaluates the guides that move.
struct MovingGuides {
  MovingGuides(const std::shared_ptr<Discretisation>& space, const std::vector<Id>& ids,
               bool is_field)
      : table(space),
        program(space, ids, &table,
                is_field ? std::nullopt : std::optional(std::vector<std::size_t>{0})),
        delayed(table.lags()) {}

  DelayTable table;
  Program program;
  DelayedValues delayed;
};

}  // namespace

void show_kernels(const std::shared_ptr<Discretisation>& space, const Node& leaf,
                  Quadrature& quadrature, StateFor state_for) {
  Model& model = space->model();
  survey_factors(model, leaf, quadrature);
  std::vector<Id> ids;
  Quadrature::Guides moving;
  bool is_field = false;
  for (const GuideNode& guide : guides_in(model.graph, leaf)) {
    if (stands_still(model.graph, leaf, guide.first)) {
      survey_guide(model, guide, quadrature);
      continue;
    }
    ids.push_back(guide.first);
    moving.kinds.push_back(guide.second);
    is_field = is_field || model.graph.reads(guide.first, expr::reads_point);
  }
  if (ids.empty()) return;
  moving.points = is_field ? space->domain().size() : 1;
  moving.evaluate = [guides = std::make_shared<MovingGuides>(space, ids, is_field),
                     &variable = space->variable(leaf.index),
                     state_for = std::move(state_for)](double x, std::span<double> values) {
    variable = x;
    guides->program.run(state_for(guides->delayed), values);
  };
  quadrature.follow(std::move(moving));
}

}  // namespace tarry::model
