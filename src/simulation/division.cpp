#include "simulation/division.hpp"

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "expr/linear.hpp"
#include "phi/traffic.hpp"
#include "phi/transform/transform_engine.hpp"
#include "simulation/box_symbol.hpp"
#include "solver/settings.hpp"
#include "steppers/registry.hpp"

namespace tarry::model {
namespace {

/// What the options say of the transform. The solver refuses those that make no sense.
struct Leanings {
  Leanings(Options options, bool is_one_node) : network(phi::read_network(options, is_one_node)) {
    const auto type = options.take("-ts_type");
    const auto engine = options.take("-phi_type");
    const Method* method = type ? find_method(type->value) : nullptr;
    const bool names_engine = engine && engine->value != "auto";
    insists = engine && engine->value == "transform";
    allows = (method == nullptr || method->uses_structure) && (insists || !names_engine);
    const auto step = options.take({"-ts_dt", "-ts_time_step"});
    if (step && !options.take({"-ts_rtol", "-ts_atol"})) fixed_step = step->positive();
    may_switch = method == nullptr && !names_engine && !fixed_step &&
                 !options.take({"-ts_order", "-ts_expadams_order"});
    if (const auto given = options.take("-ts_rtol")) rtol = given->positive();
  }

  phi::Network network;
  bool allows = false;
  bool insists = false;
  bool may_switch = false;
  double rtol = default_rtol;
  std::optional<double> fixed_step;
};

bool is_diffusive(const expr::Graph& graph, expr::Id root) {
  return std::ranges::any_of(graph.below({&root, 1}), [&](expr::Id id) {
    return graph[id].op == expr::Op::second || graph[id].op == expr::Op::flux;
  });
}

enum class LinearTerms : bool { all, diffusive };

/// Nothing if those terms have no structure, or one that needs no transform.
std::optional<BoxStructure> foreseen_structure(Model& model, LinearTerms which) {
  expr::Graph& graph = model.graph;
  BoxStructure structure{model.box, {}};
  try {
    for (int own = 0; own < std::ssize(model.unknowns); ++own) {
      expr::Id linear = expr::split_linear(graph, model.unknowns[own].rate.id).linear;
      if (which == LinearTerms::diffusive) {
        for (const auto [factor, atom] :
             expr::terms_of(graph, std::exchange(linear, expr::Graph::zero))) {
          if (is_diffusive(graph, atom)) linear = graph.add(linear, graph.multiply(factor, atom));
        }
      }
      structure.unknowns.push_back(box_symbol(model, own, linear, Blocks::allowed));
    }
    share_ends(model, structure, /*may_be_loose=*/true);
  } catch (const Obstacle&) {
    return std::nullopt;
  }
  for (const std::vector<std::size_t>& group : structure.groups()) {
    for (int axis = 0; axis < model.box.dimension; ++axis) {
      if (structure.involves(group, axis)) return structure;
    }
  }
  return std::nullopt;
}

double foreseen_step(const Model& model) {
  double lag = 0;
  for (const Unknown& unknown : model.unknowns) {
    for (const expr::Node& leaf : model.unknowns_in(unknown.rate.id))
      lag = std::max(lag, leaf.value);
  }
  return phi::likely_step(model.end - model.start, lag);
}

/// The first of the cheapest.
template <class Seconds>
ProcessGrid cheapest_grid(const std::vector<ProcessGrid>& grids, const Seconds& seconds) {
  std::vector<double> costs(grids.size());
  std::ranges::transform(grids, costs.begin(), seconds);
  const double enough = (1 + 1e-9) * std::ranges::min(costs);
  return grids[std::ranges::find_if(costs, [&](double cost) { return cost <= enough; }) -
               costs.begin()];
}

}  // namespace

ProcessGrid choose_division(Model& model, int ranks, bool is_one_node) {
  const Layout& box = model.box;
  std::vector<ProcessGrid> grids = process_grids(box, ranks, model.options);
  if (grids.size() == 1) return grids[0];
  const Leanings leanings(model.options, is_one_node);
  const phi::Network& network = leanings.network;
  const auto components = static_cast<double>(model.unknowns.size());
  // By bytes alone, since messages to different neighbours travel side by side.
  const ProcessGrid blocks = cheapest_grid(grids, [&](const ProcessGrid& grid) {
    return phi::halo_traffic(box, grid, components).bytes;
  });
  if (!leanings.allows) return blocks;

  // A copy, so that the graph is the same on any number of ranks.
  Model scratch = model;
  std::optional<BoxStructure> structure = foreseen_structure(scratch, LinearTerms::all);
  const bool is_certain = structure || leanings.insists;
  if (!structure && !leanings.fixed_step)
    structure = foreseen_structure(scratch, LinearTerms::diffusive);
  const bool may_stand_in =
      leanings.may_switch && std::ranges::any_of(model.unknowns, [&](const Unknown& unknown) {
        return is_diffusive(model.graph, unknown.rate.id);
      });
  if (!structure && !leanings.insists && !may_stand_in) return blocks;

  const auto cuts_lines = [](const ProcessGrid& grid) { return grid[0] > 1; };
  if (!std::ranges::all_of(grids, cuts_lines)) std::erase_if(grids, cuts_lines);
  const auto transform_seconds = [&](const ProcessGrid& grid) {
    return phi::transform_step(box, grid, components, network).seconds(network, ranks);
  };
  const ProcessGrid slabs = cheapest_grid(grids, transform_seconds);
  if (leanings.insists) return slabs;
  if (structure) {
    const phi::Spread spread{ranks, components * static_cast<double>(box.global_points()), slabs,
                             is_one_node};
    const double step = leanings.fixed_step.value_or(foreseen_step(model));
    if (phi::fit_structure(*structure, spread).verdict != phi::Fit::Verdict::suited ||
        phi::why_all_to_alls_lose(*structure, step, spread, blocks, network))
      return blocks;
    if (leanings.may_switch &&
        phi::why_implicit_steps_win(*structure, step, leanings.rtol, spread, blocks, network))
      return blocks;
  }
  if (is_certain) return slabs;
  // Only the fields tell whether g can carry the other terms, so both engines must run well.
  constexpr double usual_stiffness = 200;
  return cheapest_grid({slabs, blocks}, [&](const ProcessGrid& grid) {
    return transform_seconds(grid) +
           phi::chebyshev_step(box, grid, components, usual_stiffness).seconds(network, ranks);
  });
}

}  // namespace tarry::model
