#include "simulation/late_reads.hpp"

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "model/times_and_places.hpp"

namespace tarry::model {
namespace {

/// The longest delay of a leaf. That of a varying one also holds for a restart with a later end.
double longest_delay_of(Model& model, const expr::Node& leaf) {
  if (!leaf.is_varying()) return leaf.value;
  constexpr double longest_extension = 1e9;
  const double end =
      std::exchange(model.end, model.start + longest_extension * (model.end - model.start));
  const double longest = delay_range(model, leaf.time()).high;
  model.end = end;
  return longest;
}

std::optional<Position> fixed_place_of(const expr::Graph& graph, const expr::Node& leaf) {
  if (!leaf.is_varying() || leaf.place() == expr::Graph::zero) return std::nullopt;
  Position position{};
  for (std::size_t axis = 0; axis < position.size(); ++axis) {
    const auto coordinate = graph.number(graph[leaf.place()].operands[axis]);
    if (!coordinate) return std::nullopt;
    position[axis] = *coordinate;
  }
  return position;
}

/// How the expressions use one leaf.
struct LeafUse {
  bool as_field = false;
  bool as_mean = false;
  bool as_lumped = false;
  std::vector<Position> positions;
};

/// It goes through the whole graph, so that no reader is missed. One that is never evaluated costs
/// only memory.
std::map<expr::Id, LeafUse> uses_of_the_past(Discretisation& space) {
  const Model& model = space.model();
  const expr::Graph& graph = model.graph;
  std::map<expr::Id, LeafUse> uses;
  for (expr::Id id = 0; id < graph.size(); ++id) {
    const expr::Node node = graph[id];
    if (node.op == expr::Op::complex) continue;
    for (const expr::Id operand : node.operands) {
      const auto use = uses.find(operand);
      if (use == uses.end()) continue;
      if (node.op == expr::Op::mean || node.op == expr::Op::integral) {
        use->second.as_mean = true;
      } else if (node.op == expr::Op::lumped) {
        use->second.as_lumped = true;
      } else if (node.op == expr::Op::probe) {
        use->second.positions.push_back(graph.position(node.index));
      } else {
        use->second.as_field = true;
      }
    }
    if (node.op == expr::Op::unknown && node.value != 0) uses[id];
  }
  std::vector<expr::Id> outputs = space.outputs();
  for (const Unknown& unknown : model.unknowns) {
    for (const Condition& side : unknown.sides) {
      outputs.push_back(side.data.id);
      if (side.second) outputs.push_back(side.second->id);
    }
  }
  for (const expr::Id output : outputs) {
    if (const auto use = uses.find(output); use != uses.end()) use->second.as_field = true;
  }
  // Such a leaf only names a delay in a table.
  std::erase_if(uses, [](const auto& entry) {
    const LeafUse& use = entry.second;
    return !use.as_field && !use.as_mean && !use.as_lumped && use.positions.empty();
  });
  for (auto& [id, use] : uses) {
    if (const auto position = fixed_place_of(graph, graph[id])) {
      use = {.positions = {*position}};
    } else if (!model.reads_whole_state(graph[id]) || model.dimension() == 0) {
      use.as_field = true;
    }
  }
  return uses;
}

}  // namespace

LateReads find_late_reads(const std::shared_ptr<Discretisation>& space, double reach) {
  LateReads reads;
  if (reach == 0) return reads;
  Model& model = space->model();
  reads.components.resize(space->unknowns());
  reads.mean_weights = [space] { return space->domain().mean_weights(); };
  std::map<std::size_t, std::set<Position>> positions;
  for (const auto& [id, use] : uses_of_the_past(*space)) {
    const expr::Node leaf = model.graph[id];
    // The other roles stand for changes of a value that is read as well.
    if (leaf.role != expr::Role::value && leaf.role != expr::Role::lifted) continue;
    const auto unknown = static_cast<std::size_t>(leaf.index);
    LateReads::Component& read = reads.components[unknown];
    double& longest = use.as_field ? read.field_reach : read.summary_reach;
    if (longest < reach)
      longest = std::max(longest, std::min(reach, longest_delay_of(model, leaf)));
    if (use.as_field) continue;
    read.has_mean = read.has_mean || use.as_mean;
    positions[unknown].insert(use.positions.begin(), use.positions.end());
  }
  const Domain& domain = space->domain();
  for (const auto& [unknown, places] : positions) {
    std::set<std::size_t> points;
    if (space->layout().is_lumped(unknown) && space->layout().has_first_point()) points.insert(0);
    const Interpolation found = domain.locate(std::vector(places.begin(), places.end()));
    for (const std::int64_t point : found.points) {
      const auto local = static_cast<std::size_t>(point - domain.first());
      if (local < domain.size()) points.insert(local);
    }
    reads.components[unknown].points.assign(points.begin(), points.end());
  }
  return reads;
}

}  // namespace tarry::model
