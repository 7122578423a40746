#include "simulation/jumps.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <unordered_set>

#include "expr/switches.hpp"
#include "history/instant.hpp"
#include "model/differences.hpp"
#include "simulation/algebraic_lines.hpp"
#include "space/axis/axis_scheme.hpp"

namespace tarry::model {
namespace {

using expr::Id;

/// The unknowns that `root` itself reads, without those in its times and integrands.
std::vector<expr::Node> leaves_read(const expr::Graph& graph, Id root) {
  std::vector<expr::Node> leaves;
  for (const Id id : graph.below(root)) {
    if (graph[id].op == expr::Op::unknown) leaves.push_back(graph[id]);
  }
  return leaves;
}

/// Each sample is a break, unless they are so many that error control does better.
void add_knots(const Spline& spline, double from, double to, std::vector<Break>& jumps) {
  constexpr std::ptrdiff_t most_knots = 200;
  const std::span knots(std::ranges::upper_bound(spline.times(), from),
                        std::ranges::lower_bound(spline.times(), to));
  if (std::ssize(knots) > most_knots) return;
  for (const double t : knots) jumps.push_back({t, spline.is_cubic() ? 3 : 1});
}

/// `roots`, and their switches that move in space as they are at a few points. A stop at each of
/// those lets error control see a pulse that sweeps across the domain.
std::vector<Id> with_samples(Model& model, std::span<const Id> roots) {
  expr::Graph& graph = model.graph;
  const Layout& box = model.box;
  std::vector<Id> all(roots.begin(), roots.end());
  const int along = box.dimension == 1 ? 5 : 3;
  for (const Id moving : expr::moving_switches(graph, roots)) {
    for (int sample = 0; sample < std::pow(along, box.dimension); ++sample) {
      all.push_back(graph.substitute(moving, [&](Id id) -> std::optional<Id> {
        const expr::Node node = graph[id];
        const auto place = static_cast<int>(sample / std::pow(along, node.index)) % along;
        if (node.op == expr::Op::random) return graph.constant(place / (along - 1.0));
        if (node.op != expr::Op::coordinate) return std::nullopt;
        const std::int64_t point = (box.points[node.index] - 1) * place / (along - 1);
        if (box.order > 2)
          return graph.constant(make_axis_scheme(box.plan(node.index))->position(point));
        return graph.constant(box.origin[node.index] +
                              static_cast<double>(point) * box.spacing[node.index]);
      }));
    }
  }
  return all;
}

/// The outermost parts of `root` that depend on t and on no unknown, and have not been `searched`
/// for another equation.
std::vector<Id> new_switches(const expr::Graph& graph, Id root, std::unordered_set<Id>& searched) {
  std::vector<Id> found;
  const auto ends_search = [&](Id id) {
    if (!graph.reads(id, expr::reads_time) || !searched.insert(id).second) return true;
    // atan2 switches by its first operand alone.
    if (graph.reads(id, expr::reads_changing & ~unsigned{expr::reads_time}) &&
        graph[id].op != expr::Op::atan2)
      return false;
    found.push_back(id);
    return true;
  };
  static_cast<void>(graph.below(root, ends_search));
  return found;
}

/// Whether a break that a delay brings into an algebraic line goes on only through rates that
/// smooth it. Its level is then that of the other unknowns. That is not so if the past of an
/// algebraic unknown is read, or if a rate takes a difference of one that is not elliptic.
bool lines_pass_to_rates(const Model& model) {
  if (std::ranges::none_of(model.unknowns, &Unknown::is_algebraic)) return true;
  const expr::Graph& graph = model.graph;
  std::vector<Id> roots;
  for (const Formula* formula : model.rates_and_conditions()) roots.push_back(formula->id);
  const auto is_pointwise_line = [&](const expr::Node& leaf) {
    const Unknown& unknown = model.unknowns[leaf.index];
    return unknown.is_algebraic && order_across(model, unknown.rate.id, leaf.index, 0) < 2;
  };
  return std::ranges::none_of(graph.all_below(roots), [&](Id id) {
    const expr::Node node = graph[id];
    if (node.op == expr::Op::unknown)
      return node.value != 0 && model.unknowns[node.index].is_algebraic;
    return expr::is_difference(node.op) &&
           std::ranges::any_of(leaves_in_reach(model, differenced(node)), is_pointwise_line);
  });
}

}  // namespace

std::vector<Break> find_jumps(Model& model, std::span<const Formula> forcing, double reach) {
  std::vector<Break> jumps;
  for (const double t : model.breaks) jumps.push_back({t, 0});
  const auto search = [&](std::span<const Id> roots, const Formula& blamed, double from, double to,
                          int level) {
    // A switch right at either end still decides which value a step takes there.
    const double margin = Resolution{std::abs(from) + std::abs(to)}.same_computed_time(0);
    try {
      for (const auto [t, is_kink] : expr::find_switches(model.graph, with_samples(model, roots),
                                                         from - margin, to + margin)) {
        jumps.push_back({std::clamp(t, from, to), level + (is_kink ? 1 : 0)});
      }
    } catch (const std::length_error&) {
      blamed.refuse(
          "switches more than a million times; shorten the run, or average the switching");
    }
  };
  std::unordered_set<Id> searched;
  for (const Formula& formula : forcing)
    search(new_switches(model.graph, formula.id, searched), formula, model.start, model.end, 1);
  // An algebraic unknown jumps with its line.
  searched.clear();
  for (int own = 0; own < std::ssize(model.unknowns); ++own) {
    const Unknown& unknown = model.unknowns[own];
    if (!unknown.is_algebraic) continue;
    for (const Id root : line_and_conditions(model, own))
      search(new_switches(model.graph, root, searched), unknown.rate, model.start, model.end, 0);
  }
  for (const Unknown& unknown : model.unknowns) {
    for (const Condition& side : unknown.sides) {
      if (side.kind == Condition::Kind::dirichlet)
        search({&side.data.id, 1}, side.data, model.start, model.end, 0);
    }
    if (unknown.history && reach > 0) {
      search({&unknown.history->id, 1}, *unknown.history, model.start - reach, model.start, 0);
      if (unknown.samples)
        add_knots(*model.graph.spline(model.graph[unknown.history->id].index), model.start - reach,
                  model.start, jumps);
    }
  }
  return jumps;
}

std::vector<expr::Node> rough_leaves(const Model& model) {
  std::vector<Id> rates;
  std::vector<expr::Node> stiff;
  const bool smooths_in_lines = lines_pass_to_rates(model);
  const auto add = [&](const std::vector<expr::Node>& leaves) {
    stiff.insert(stiff.end(), leaves.begin(), leaves.end());
  };
  for (const Unknown& unknown : model.unknowns) {
    rates.push_back(unknown.rate.id);
    const bool is_rough = unknown.is_algebraic && !smooths_in_lines;
    if (is_rough) add(leaves_read(model.graph, unknown.rate.id));
    for (const Condition& side : unknown.sides) {
      if (is_rough || side.kind == Condition::Kind::dirichlet)
        add(leaves_read(model.graph, side.data.id));
    }
  }
  for (const Id id : model.graph.below(rates)) {
    if (model.graph[id].op == expr::Op::second || model.graph[id].op == expr::Op::flux)
      add(leaves_in_reach(model, differenced(model.graph[id])));
  }
  std::erase_if(stiff, [](const expr::Node& leaf) { return leaf.value == 0; });
  return stiff;
}

}  // namespace tarry::model
