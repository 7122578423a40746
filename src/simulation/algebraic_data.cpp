#include "simulation/algebraic_data.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <unordered_map>
#include <utility>
#include <vector>

#include <tarry/error.hpp>

#include "expr/switches.hpp"
#include "simulation/algebraic_lines.hpp"
#include "simulation/direct_lines.hpp"
#include "system/algebraic.hpp"

namespace tarry::model {
namespace {

using expr::Graph;
using expr::Id;
using expr::Node;
using expr::Op;

/// Whether `root` reads an algebraic unknown.
bool reads_algebraic(const Model& model, Id root) {
  return std::ranges::any_of(model.unknowns_in(root), [&](const Node& leaf) {
    return model.unknowns[leaf.index].is_algebraic;
  });
}

/// Whether `Rhs::jacobian` has all that the algebraic unknowns do to `roots`.
bool is_in_matrix(const Model& model, std::span<const Id> roots) {
  return std::ranges::none_of(model.graph.below(roots), [&](Id id) {
    const Node node = model.graph[id];
    const bool is_left_out = expr::is_nonlocal(node.op) || node.op == Op::upwind ||
                             (expr::is_leaf(node.op) && node.value != 0);
    return is_left_out && reads_algebraic(model, id);
  });
}

/// Whether `roots` are linear in the algebraic unknowns, with coefficients that never change.
bool is_linear_in_algebraic(const Model& model, std::span<const Id> roots) {
  const Graph& graph = model.graph;
  std::unordered_map<Id, bool> reads;
  for (const Id id : graph.below(roots)) {
    const Node node = graph[id];
    const auto [a, b, c] = node.operands;
    const auto is_fixed = [&](Id part) { return !graph.reads(part, expr::reads_changing); };
    reads[id] = expr::is_leaf(node.op)
                    ? reads_algebraic(model, id)
                    : std::ranges::any_of(node.inputs(), [&](Id input) { return reads.at(input); });
    constexpr std::array sums{Op::negate, Op::add,    Op::subtract, Op::first,    Op::second,
                              Op::closed, Op::inflow, Op::mean,     Op::integral, Op::probe};
    const bool is_linear = (node.op == Op::unknown && node.value == 0) ||
                           std::ranges::count(sums, node.op) > 0 ||
                           (node.op == Op::multiply && (is_fixed(a) || is_fixed(b))) ||
                           (node.op == Op::divide && is_fixed(b)) ||
                           ((node.op == Op::flux || node.op == Op::select) && is_fixed(a));
    if (reads[id] && !is_linear) return false;
  }
  return true;
}

/// A line that fixes its unknown only up to a constant has a solution only if its terms cancel in
/// the mean. The solves take that mean away, so this sees to it that it is small.
class MeanCheck {
 public:
  MeanCheck(const std::shared_ptr<Discretisation>& space, std::size_t own, DelayTable& table,
            GuardTable& guards)
      : space_(space), own_(own) {
    Graph& graph = space->model().graph;
    const Id line = space->model().unknowns[own].anchor.value().line;
    program_ = std::make_shared<Program>(
        space,
        std::vector{graph.make(Op::mean, line),
                    graph.make(Op::mean, expr::term_sizes(graph, {&line, 1})[0])},
        &table, std::vector<std::size_t>(space->domain().comm().is_root() ? 1 : 0), &guards);
  }

  /// Collective.
  void check(const StateData& state) {
    // For the errors of the grid, and for those that the steps have left while the terms were
    // large.
    constexpr double share_of_terms = 1e-4;
    constexpr double share_of_peak = 1e-7;
    const Comm& comm = space_->domain().comm();
    std::array<double, 2> found{};
    program_->run(state, std::span(found).first(comm.is_root() ? found.size() : 0));
    comm.sum(found);
    const auto [mean, terms] = found;
    peak_ = std::max(peak_, terms);
    if (!(std::abs(mean) > share_of_terms * terms + share_of_peak * peak_)) return;
    const Unknown& unknown = space_->model().unknowns[own_];
    throw SolveError(fmt::format(
        "{0} has no solution at t = {1:.9g}: it fixes {2} only up to a constant, so its other "
        "terms "
        "must have the mean zero, and they have {3:.3g}; subtract their mean, or give {2} a "
        "Dirichlet side",
        unknown.rate.where, state.t, unknown.name, mean));
  }

 private:
  std::shared_ptr<Discretisation> space_;
  std::size_t own_;
  std::shared_ptr<Program> program_;
  double peak_ = 0;
};

}  // namespace

std::shared_ptr<Program> add_algebraic(System& equation,
                                       const std::shared_ptr<Discretisation>& space,
                                       DelayTable& table, GuardTable& guards) {
  Model& model = space->model();
  if (std::ranges::none_of(model.unknowns, &Unknown::is_algebraic)) return nullptr;
  Algebraic algebraic;
  std::vector<Id> lines;
  std::vector<Id> roots;
  bool is_renewed = false;
  for (std::size_t own = 0; own < model.unknowns.size(); ++own) {
    const Unknown& unknown = model.unknowns[own];
    algebraic.places.push_back(unknown.rate.where);
    lines.push_back(unknown.is_algebraic ? unknown.rate.id : Graph::zero);
    // A line that takes a difference of another unknown reads the conditions of that too.
    for (const Condition& side : unknown.sides) {
      if (!unknown.is_algebraic && !reads_algebraic(model, side.data.id)) continue;
      roots.push_back(side.data.id);
      if (side.second) roots.push_back(side.second->id);
      is_renewed = is_renewed || (side.kind == Condition::Kind::dirichlet &&
                                  model.graph.reads(side.data.id, expr::reads_present));
    }
    if (!unknown.anchor) continue;
    equation.check_state =
        [other = equation.check_state,
         mean = std::make_shared<MeanCheck>(space, own, table, guards)](const StateData& state) {
          if (other) other(state);
          mean->check(state);
        };
  }
  auto program = std::make_shared<Program>(space, lines, &table, std::nullopt, &guards);
  std::vector<Id> slopes;
  for (const Formula& slope : program->side_formulas()) slopes.push_back(slope.id);
  roots.insert(roots.end(), lines.begin(), lines.end());
  for (const std::vector<Id>* all : {&lines, &slopes}) {
    for (const Id id : *all) guards.mark_dirichlet(id);
  }

  algebraic.is_linear = is_linear_in_algebraic(model, roots);
  algebraic.matrix_is_exact =
      &space->domain().twin() == &space->domain() && is_in_matrix(model, roots);
  const bool has_algebraic_slopes = std::ranges::any_of(
      slopes, [&](Id id) { return !model.graph.is_number(id) && reads_algebraic(model, id); });
  if (!is_renewed && !has_algebraic_slopes) algebraic.solve = direct_lines(space, table, guards);
  for (int own = 0; algebraic.solve && own < std::ssize(lines); ++own) {
    if (model.unknowns[own].is_algebraic)
      lines[own] = explicit_value(model, own).value_or(Graph::zero);
  }
  algebraic.term_sizes =
      [sizes = std::make_shared<Program>(space, expr::term_sizes(model.graph, lines), &table,
                                         std::nullopt, &guards)](
          const StateData& state, std::span<double> out) { sizes->run(state, out); };
  equation.work_states += algebraic.solve ? 2 : 8 + program->work_states();
  equation.algebraic = std::make_shared<Algebraic>(std::move(algebraic));
  return program;
}

}  // namespace tarry::model
