#include "simulation/direct_lines.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <deque>
#include <numbers>
#include <optional>
#include <set>
#include <unordered_set>
#include <utility>
#include <vector>

#include "core/array.hpp"
#include "core/infinity.hpp"
#include "expr/derivative.hpp"
#include "phi/traffic.hpp"
#include "phi/transform/transform_engine.hpp"
#include "simulation/algebraic_lines.hpp"
#include "simulation/box_symbol.hpp"
#include "simulation/program.hpp"

namespace tarry::model {
namespace {

using expr::Graph;
using expr::Id;
using expr::Node;
using expr::Op;

/// Each algebraic unknown after those that its line reads. Nothing if they read each other in a
/// circle, or in the time of a delay, or if one reads the past of any, which may lie in the step.
std::optional<std::vector<int>> order_of_lines(const Model& model) {
  const Graph& graph = model.graph;
  const auto is_algebraic = [&](const Node& leaf) {
    return model.unknowns[leaf.index].is_algebraic;
  };
  std::vector<std::pair<int, std::vector<Node>>> waiting;
  for (int own = 0; own < std::ssize(model.unknowns); ++own) {
    if (!model.unknowns[own].is_algebraic) continue;
    const std::vector<Id> roots = line_and_conditions(model, own);
    for (const Id id : graph.below(roots)) {
      if (expr::is_leaf(graph[id].op) && graph[id].value != 0 &&
          std::ranges::any_of(model.unknowns_in(id), is_algebraic))
        return std::nullopt;
    }
    std::vector<Node> read = model.unknowns_in(roots);
    std::erase_if(read, [&](const Node& leaf) { return !is_algebraic(leaf) || leaf.index == own; });
    waiting.emplace_back(own, std::move(read));
  }
  std::vector<int> order;
  std::set<int> done;
  while (!waiting.empty()) {
    const auto ready = std::ranges::find_if(waiting, [&](const auto& line) {
      return std::ranges::all_of(line.second,
                                 [&](const Node& leaf) { return done.contains(leaf.index); });
    });
    if (ready == waiting.end()) return std::nullopt;
    order.push_back(ready->first);
    done.insert(ready->first);
    waiting.erase(ready);
  }
  return order;
}

/// The terms of a line in its own unknown, if it has numbers for their coefficients on a box.
std::optional<BoxStructure::Unknown> symbol_of_line(Model& model, int own) {
  Graph& graph = model.graph;
  const std::vector<Id> roots = line_and_conditions(model, own);
  const auto reads_own = [&](Id root) { return reads_unknown(model, root, own); };
  if (model.mesh || model.box.dimension == 0 ||
      std::ranges::any_of(std::span(roots).subspan(1), reads_own))
    return std::nullopt;
  // A derivative would miss a jump or a mean.
  constexpr std::array linear{Op::negate,   Op::add,    Op::subtract,
                              Op::multiply, Op::divide, Op::second};
  std::unordered_set<Id> readers{graph.unknown(own)};
  for (const Id id : graph.below(roots[0])) {
    const Node node = graph[id];
    if (std::ranges::none_of(node.inputs(), [&](Id input) { return readers.contains(input); }))
      continue;
    if (std::ranges::count(linear, node.op) == 0) return std::nullopt;
    readers.insert(id);
  }
  const Id change = expr::variation(graph, roots[0], expr::Role::tangent);
  const Id terms = graph.substitute(change, [&](Id id) -> std::optional<Id> {
    const Node node = graph[id];
    if (!graph.reads(id, expr::reads_direction)) return id;
    if (node.op == Op::upwind) return Graph::zero;
    if (node.op != Op::unknown) return std::nullopt;
    return node.index == own ? graph.unknown(own, 0, expr::Role::linear) : Graph::zero;
  });
  try {
    return box_symbol(model, own, terms, Blocks::refused);
  } catch (const Obstacle&) {
    return std::nullopt;
  }
}

/// A time within which the flow of `symbol` dies out to far below rounding, but for the constant of
/// an unknown that floats. Nothing if it may not.
std::optional<double> time_to_settle(const Layout& box, const BoxStructure::Unknown& symbol,
                                     bool floats) {
  double slowest = infinity;
  bool is_held = false;
  int axes = 0;
  for (const auto& [coefficient, power] : symbol.terms) {
    const int degree = power[0] + power[1] + power[2];
    if (degree > 1 || (degree == 0) != (coefficient < 0)) return std::nullopt;
    if (degree == 0) {
      slowest = std::min(slowest, -coefficient);
      is_held = true;
      continue;
    }
    const auto axis = static_cast<std::size_t>(std::ranges::find(power, 1) - power.begin());
    slowest = std::min(slowest, coefficient * std::pow(std::numbers::pi / 2 / box.length[axis], 2));
    is_held =
        is_held || std::ranges::count(symbol.ends[axis], End::Kind::dirichlet, &End::kind) > 0;
    ++axes;
  }
  if (floats ? axes < box.dimension : !is_held) return std::nullopt;
  // The rounding of a constant grows with this time. A side of small radius holds only weakly.
  return (floats ? 40 : 1e9) / slowest;
}

/// Solves one line. That of an operator L is L v + f = 0, and v is h φ1(hL) f for a long time h.
class DirectLine {
 public:
  DirectLine(const std::shared_ptr<Discretisation>& space, int own, Id formula, DelayTable& table,
             GuardTable& guards)
      : space_(space),
        own_(static_cast<std::size_t>(own)),
        program_(space, {formula}, &table, std::nullopt, &guards) {}

  /// `formula` is then the line, which is f where its unknown is zero.
  void invert(Operator linear, double time) {
    linear_ = std::move(linear);
    time_ = time;
  }

  void solve(const StateData& state, std::span<double> u) {
    const EntryOrder order = space_->layout().order();
    if (field_.data() == nullptr) allocate();
    if (engine_) {
      for (const std::size_t point : free_) u[order.entry(point, own_)] = 0;
    }
    program_.run(state, field_);
    if (engine_) {
      for (const std::size_t point : fixed_) field_[point] = 0;
      engine_->to_modes(field_, modes_);
      const PhiTerm term{{0, time_}, modes_.data()};
      engine_->apply(time_, {&term, 1}, nullptr, modes_, 0);
      engine_->to_state(modes_, field_);
    }
    for (const std::size_t point : free_) u[order.entry(point, own_)] = field_[point];
  }

 private:
  void allocate() {
    const StateLayout& layout = space_->layout();
    field_ = Array(layout.points());
    for (std::size_t point = 0; point < layout.points(); ++point)
      (layout.is_algebraic(layout.entry(point, own_)) ? free_ : fixed_).push_back(point);
    if (!linear_) return;
    engine_ = phi::make_transform(*linear_, options_);
    modes_ = Array(engine_->size());
  }

  std::shared_ptr<Discretisation> space_;
  std::size_t own_;
  Program program_;
  std::optional<Operator> linear_;
  double time_ = 0;
  Options options_;
  std::unique_ptr<PhiEngine> engine_;
  std::vector<std::size_t> free_;
  std::vector<std::size_t> fixed_;
  Array field_;
  Array modes_;
};

}  // namespace

System::Function direct_lines(const std::shared_ptr<Discretisation>& space, DelayTable& table,
                              GuardTable& guards) {
  Model& model = space->model();
  Graph& graph = model.graph;
  const std::optional<std::vector<int>> order = order_of_lines(model);
  if (!order) return {};
  const auto lines = std::make_shared<std::deque<DirectLine>>();
  for (const int own : *order) {
    if (const std::optional<Id> value = explicit_value(model, own)) {
      lines->emplace_back(space, own, *value, table, guards);
      continue;
    }
    const Unknown& unknown = model.unknowns[own];
    const auto symbol = symbol_of_line(model, own);
    const auto time =
        symbol ? time_to_settle(model.box, *symbol, unknown.anchor.has_value()) : std::nullopt;
    if (!time) return {};
    Operator linear{space->domain().comm(), space->domain().size(), {}, {}, {}};
    linear.structure = BoxStructure{*space->domain().box(), {*symbol}};
    const phi::Spread spread = phi::spread_of(linear, space->domain().box());
    if (phi::fit_structure(*linear.structure, spread).verdict != phi::Fit::Verdict::suited)
      return {};
    Id line = line_and_conditions(model, own)[0];
    if (unknown.anchor) line = graph.subtract(line, graph.make(Op::mean, line));
    lines->emplace_back(space, own, line, table, guards).invert(std::move(linear), *time);
  }
  return [lines](const StateData& state, std::span<double> u) {
    for (DirectLine& line : *lines) line.solve(state, u);
  };
}

}  // namespace tarry::model
