#include "simulation/upwinding.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/infinity.hpp"
#include "expr/switches.hpp"
#include "model/differences.hpp"
#include "model/transport_terms.hpp"
#include "simulation/program.hpp"
#include "space/upwind.hpp"

namespace tarry::model {
namespace {

using expr::Graph;
using expr::Id;
using expr::Node;
using expr::Op;
using Scheme = Transport::Scheme;

/// Collective. Of an expression that reads no unknown.
Array field_at_start(const std::shared_ptr<Discretisation>& space, Id id) {
  Array field(space->domain().size());
  Program(space, {id}).run({.t = space->model().start, .present = {}, .delayed = {}}, field);
  return field;
}

/// Collective. Nothing if it changes during a run.
std::optional<double> fixed_peclet(const std::shared_ptr<Discretisation>& space,
                                   const Transport& transport) {
  if (transport.diffusion == Graph::zero) return infinity;
  const Graph& graph = space->model().graph;
  const Node term = graph[transport.term];
  const std::array ids{transport.speed, transport.factor, transport.diffusion,
                       term.op == Op::flux ? differenced(term) : Graph::zero};
  if (std::ranges::any_of(ids, [&](Id id) { return graph.reads(id, expr::reads_changing); }))
    return std::nullopt;
  std::array<Array, 4> fields;
  for (std::size_t i = 0; i < ids.size(); ++i) fields[i] = field_at_start(space, ids[i]);
  Drift at;
  at.speed = fields[0].data();
  at.factor = fields[1].data();
  at.potential = fields[3].data();
  DriftForm form;
  form.axis = term.index;
  form.has_potential = term.op == Op::flux;
  return space->domain().upwind(form)->peclet(at, fields[2].data());
}

bool asks_for_upwinding(const Transport& transport) {
  // A number that is meant to be 2 must not tip over by its rounding.
  constexpr double margin = 1 + 1e-9;
  return !transport.has_higher_order && transport.peclet > margin * ringing_peclet;
}

Scheme scheme_for(const Model& model, const Transport& transport) {
  if (!model.mesh && model.box.order != 2) return Scheme::central;
  if (model.upwind) return *model.upwind ? Scheme::upwind : Scheme::central;
  const std::pair key{transport.unknown, model.graph[transport.term].index};
  if (asks_for_upwinding(transport) || model.upwinded_in_study.contains(key)) return Scheme::upwind;
  return transport.peclet || transport.has_higher_order ? Scheme::central : Scheme::as_needed;
}

/// Collective. The largest value that the search for a steady state begins with.
double size_of_guess(const std::shared_ptr<Discretisation>& space, const Unknown& unknown) {
  const Formula& guess = *(unknown.steady    ? unknown.steady
                           : unknown.initial ? unknown.initial
                                             : unknown.history);
  double size = 0;
  for (const double value : field_at_start(space, guess.id)) {
    if (std::isfinite(value)) size = std::max(size, std::abs(value));
  }
  return space->domain().comm().max(size);
}

/// The trapezoid rule would be the largest error of an age structure, and it enters with each
/// birth.
void sharpen_renewals(Model& model, int axis) {
  constexpr std::int64_t fewest_cells = 10;
  const Layout& box = model.box;
  if (model.mesh || box.periodic[axis] || box.cells(axis) < fewest_cells ||
      (axis == 0 && box.radial_power > 0))
    return;
  Graph& graph = model.graph;
  const auto sharpened = [&](Id id) -> std::optional<Id> {
    Node node = graph[id];
    if (node.op != Op::integral && node.op != Op::mean) return std::nullopt;
    if (!graph.reads(id, expr::reads_present | expr::reads_past)) return id;
    // The end weights assume that the integrand is smooth.
    if (std::ranges::any_of(expr::jumps_in_space(graph, node.inputs()), [&](Id jump) {
          return (expr::axes_read(graph, jump) >> axis & 1U) != 0;
        }))
      return id;
    node.operands[0] = graph.over_space(Op::end_weighted, axis, node.operands[0]);
    return graph.remake(node);
  };
  for (Unknown& unknown : model.unknowns) {
    for (Condition& side : unknown.sides) {
      if (side.kind == Condition::Kind::dirichlet)
        side.data.id = graph.substitute(side.data.id, sharpened);
    }
  }
}

}  // namespace

void upwind_transports(const std::shared_ptr<Discretisation>& space) {
  Model& model = space->model();
  Graph& graph = model.graph;
  model.transports = find_transports(model);
  std::set<int> axes;
  for (int index = 0; index < std::ssize(model.transports); ++index) {
    Transport& transport = model.transports[index];
    transport.peclet = fixed_peclet(space, transport);
    transport.scheme = scheme_for(model, transport);
    if (transport.scheme == Scheme::central) continue;
    Unknown& unknown = model.unknowns[transport.unknown];
    transport.typical_unknown = size_of_guess(space, unknown);
    unknown.rate.id = graph.substitute(unknown.rate.id, [&](Id id) -> std::optional<Id> {
      if (id == transport.term) return graph.over_space(Op::upwind, index, id);
      return expr::is_pointwise(graph[id].op) ? std::nullopt : std::optional(id);
    });
    const int along = graph[transport.term].index;
    for (int axis = 0; axis < model.box.dimension; ++axis) {
      if (transport.scheme == Scheme::upwind && (along < 0 || along == axis)) axes.insert(axis);
    }
  }
  for (const int axis : axes) sharpen_renewals(model, axis);
  if (model.mesh || model.box.order == 2) warn_of_ripples(model);
}

bool wants_upwinding(const Model& model) {
  return model.upwind != false && std::ranges::any_of(model.transports, asks_for_upwinding);
}

std::vector<std::string> warnings_of_shared_upwinding(const Model& model) {
  for (const Transport& transport : model.transports) {
    if (model.upwind || transport.scheme != Scheme::upwind || asks_for_upwinding(transport))
      continue;
    return {fmt::format(
        "{} is upwinded over the whole range, since one end needs that, though this value alone "
        "would not be; set domain.upwind to choose, or use more cells",
        model.unknowns[transport.unknown].rate.where)};
  }
  return {};
}

std::string describe_choice(const Model& model, const Transport& transport) {
  if (transport.scheme == Scheme::as_needed)
    return fmt::format("upwinded whenever the cell Péclet number exceeds {:g}", ringing_peclet);
  std::string reason;
  if (model.upwind) {
    reason = ", as domain.upwind says";
  } else if (transport.has_higher_order) {
    reason = ", beside a derivative of higher order";
  } else if (transport.diffusion == Graph::zero) {
    reason = ", with no diffusion";
  } else if (transport.peclet) {
    reason = fmt::format(", at a cell Péclet number of {:.3g}", *transport.peclet);
  }
  return (transport.scheme == Scheme::upwind ? "upwinded" : "central") + reason;
}

}  // namespace tarry::model
