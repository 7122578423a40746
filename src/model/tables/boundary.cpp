#include <fmt/format.h>

#include <algorithm>

#include "core/text.hpp"
#include "model/differences.hpp"
#include "model/slopes.hpp"
#include "model/tables/tables.hpp"
#include "space/grid/sides.hpp"
#include "space/mesh/coarse_mesh.hpp"

namespace tarry::model {
namespace {

/// The entry of a side that gives its condition. Of two, it is the one that is not the slope.
const Value& condition_in(const Value& side) {
  const bool is_table = side.kind == Value::Kind::table;
  if (is_table) side.allow({"dirichlet", "neumann", "flux"});
  if (is_table && side.items.size() == 2 && side.find("neumann") != nullptr)
    return side.items[side.items[0].key == "neumann" ? 1 : 0];
  if (!is_table || side.items.size() != 1) {
    side.refuse(
        "must be one of { dirichlet = value }, { neumann = value } and { flux = value }; for an "
        "equation of fourth order, neumann may join one of the others");
  }
  return side.items[0];
}

/// Null if the side has one condition.
const Value* second_in(const Value& side) {
  return side.items.size() == 2 ? side.find("neumann") : nullptr;
}

/// The symmetry says as much, and users are used to writing it.
bool says_nothing_crosses(const Value& side) {
  return condition_in(side).key != "dirichlet" &&
         std::ranges::all_of(side.items, [](const Value& condition) {
           return condition.kind == Value::Kind::number && condition.number == 0;
         });
}

void refuse_missing_grid_sides(const Model& model, const Value& sides) {
  bool has_any = false;
  for (int side = 0; side < std::ssize(side_names); ++side) {
    if (side < model.side_count() && model.has_side(side)) {
      has_any = true;
    } else if (const Value* entry = sides.find(side_names[side])) {
      if (model.box.is_centre(side) && says_nothing_crosses(*entry)) continue;
      if (model.box.is_centre(side))
        entry->refuse(
            "cannot apply: x = 0 is the centre of the symmetry, which needs no condition");
      entry->refuse(fmt::format("cannot apply: {} is {}", axis_names[side / 2],
                                side < model.side_count() ? "periodic, so it has no sides"
                                                          : "not an axis of the domain"));
    }
  }
  if (!has_any && !sides.entries().empty())
    sides.refuse("cannot apply: every axis is periodic, so the domain has no sides");
}

void refuse_missing_mesh_sides(const mesh::CoarseMesh& mesh, const Value& sides,
                               std::span<const std::string> known) {
  constexpr std::size_t most_listed = 40;
  const std::string_view if_solid =
      mesh.is_surface() ? "; for a solid, run gmsh with -3 and give the volume a physical group"
                        : "";
  if (mesh.sides.empty() && !sides.entries().empty()) {
    sides.refuse(
        fmt::format("cannot apply: the mesh is a closed surface, so it has no sides{}", if_solid));
  }
  for (const Value& entry : sides.entries()) {
    if (entry.key == "all") continue;
    if (std::ranges::count(mesh.inner_names, entry.key) > 0)
      entry.refuse("cannot apply: not all of that group lies on the boundary of the mesh");
    if (std::ranges::count(known, entry.key) > 0) continue;
    if (std::ranges::count(mesh.empty_names, entry.key) > 0) {
      entry.refuse(
          "cannot apply: the mesh file lists no elements in that group; Mesh.SaveAll has that "
          "effect in the format 2.2");
    }
    if (known.empty()) {
      entry.refuse(fmt::format(
          "is not a side of the mesh, whose boundary has no physical names; write all{}",
          if_solid));
    }
    entry.refuse(fmt::format("is not a side of the mesh, which has {}{}",
                             listed(known.first(std::min(known.size(), most_listed))),
                             known.size() > most_listed ? ", among others" : ""));
  }
}

/// Null if there is none.
const Value* entry_for(const Model& model, const Value& sides, int side) {
  const Value* found = nullptr;
  for (const std::string& name : model.names_of_side(side)) {
    const Value* entry = name == "all" ? nullptr : sides.find(name);
    if (entry == nullptr) continue;
    if (found != nullptr) {
      entry->refuse(
          fmt::format("and {} share a part of the boundary, which can have only one "
                      "condition",
                      abridged(found->path)));
    }
    found = entry;
  }
  return found != nullptr ? found : sides.find("all");
}

/// The key `all` means every side that is left. A group of that name must amount to the same.
void refuse_ambiguous_all(const Model& model, const Value& sides) {
  const Value* all = sides.find("all");
  if (all == nullptr || !model.mesh) return;
  const auto has_all = [](const std::vector<std::string>& names) {
    return std::ranges::count(names, "all") > 0;
  };
  const mesh::CoarseMesh& mesh = *model.mesh;
  if (std::ranges::none_of(mesh.sides, has_all) && !has_all(mesh.inner_names) &&
      !has_all(mesh.empty_names))
    return;
  for (int side = 0; side < model.side_count(); ++side) {
    if (has_all(mesh.sides[side]) || entry_for(model, sides, side) != all) continue;
    all->refuse(fmt::format(
        "may mean the whole boundary or the mesh's group 'all', which leaves out the {} side; "
        "rename the group{}",
        model.label_of_side(side),
        mesh.sides[side].empty() ? "" : ", or give that side a condition"));
  }
}

void check_sides(const Model& model, const Value& sides) {
  std::vector<std::string> known;
  for (int side = 0; side < model.side_count(); ++side) {
    for (const std::string& name : model.names_of_side(side)) {
      const bool is_named = model.has_side(side) || model.box.is_centre(side);
      if (is_named && std::ranges::count(known, name) == 0) known.push_back(name);
    }
  }
  model.mesh ? refuse_missing_mesh_sides(*model.mesh, sides, known)
             : refuse_missing_grid_sides(model, sides);
  known.emplace_back("all");
  sides.allow(known);
  for (const Value& side : sides.entries()) condition_in(side);
  refuse_ambiguous_all(model, sides);
}

/// Calls `visit(condition, the entry of its side)` for each side of each unknown that has one.
template <class Visit>
void for_each_condition(Model& model, const Value& document, Visit visit) {
  for (const Value& sides : document.entries_of("boundary")) {
    Unknown& unknown = model.unknown(sides.key);
    for (int side = 0; side < model.side_count(); ++side) {
      const Value* entry = entry_for(model, sides, side);
      if (entry != nullptr && model.has_side(side)) visit(unknown.sides[side], *entry);
    }
  }
}

void check_data(const Model& model, const Condition& condition) {
  const expr::Graph& graph = model.graph;
  for (const expr::Id id : graph.all_below({&condition.data.id, 1})) {
    if (!expr::is_difference(graph[id].op)) continue;
    condition.data.refuse(
        fmt::format("holds {}, and a condition cannot take differences", model.spell(id)));
  }
  if (condition.kind != Condition::Kind::dirichlet) return;
  if (reads_slope(model, condition.data.id)) {
    condition.data.refuse(
        "holds a neutral term, which would make the side rougher with each delay; give it in "
        "neumann or flux");
  }
  // The present may stand in a value of the whole domain, but not in the time or place of a delay.
  for (const expr::Id id : graph.below(
           condition.data.id, [&](expr::Id part) { return expr::is_reduction(graph[part].op); })) {
    if (!expr::is_leaf(graph[id].op)) continue;
    for (const expr::Node& leaf : model.unknowns_in(id)) {
      if (((leaf.reads | graph[id].reads) & expr::reads_present) == 0) continue;
      condition.data.refuse(fmt::format(
          "reads the present value of {0}; it may depend on position, t, delayed values and values "
          "of the whole domain such as integral({0}), and neumann also on present ones",
          model.unknowns[leaf.index].name));
    }
  }
}

/// Two conditions are too many for a lower order, and leave a higher one short.
void require_fourth_order(const Model& model) {
  for (int own = 0; own < std::ssize(model.unknowns); ++own) {
    const Unknown& unknown = model.unknowns[own];
    for (int side = 0; side < model.side_count(); ++side) {
      const Condition& condition = unknown.sides[side];
      if (!condition.second) continue;
      int order = 0;
      for (const Unknown& other : model.unknowns)
        order = std::max(order, order_across(model, other.rate.id, own, side));
      if (order == 4) continue;
      condition.second->refuse(fmt::format(
          "is a second condition, which needs equations of fourth order in {}; across the {} side "
          "they are of order {}",
          unknown.name, model.label_of_side(side), order));
    }
  }
}

}  // namespace

void read_boundary_kinds(Model& model, const Value& document) {
  const Value* boundary = document.find("boundary");
  if (boundary == nullptr) return;
  if (model.box.dimension == 0) boundary->refuse("cannot apply: the model has no [domain]");
  require_unknowns(model, *boundary);
  for (const Value& sides : boundary->entries()) {
    if (model.unknown(sides.key).is_lumped)
      sides.refuse("cannot apply: a lumped unknown has no sides");
    check_sides(model, sides);
  }
  for_each_condition(model, document, [](Condition& condition, const Value& side) {
    if (second_in(side) != nullptr) condition.second.emplace();
    const Value& entry = condition_in(side);
    condition.kind = static_cast<Condition::Kind>(std::ranges::find(Condition::names, entry.key) -
                                                  Condition::names.begin());
  });
}

void read_boundary_data(Model& model, Scope& scope, const Value& document) {
  // An `all` that no side is left for is checked too.
  for (const Value& sides : document.entries_of("boundary")) {
    for (const Value& entry : sides.entries_of("all")) scope.formula(entry);
  }
  for_each_condition(model, document, [&](Condition& condition, const Value& side) {
    condition.data = scope.formula(condition_in(side));
    check_data(model, condition);
    if (!condition.second) return;
    condition.second = scope.formula(*second_in(side));
    check_data(model, {Condition::Kind::neumann, *condition.second, {}});
  });
  require_fourth_order(model);
}

void require_conditions(const Model& model, const Formula& formula,
                        std::unordered_set<expr::Id>& checked) {
  for (const expr::Id id : model.graph.all_below({&formula.id, 1}, checked)) {
    if (!expr::is_difference(model.graph[id].op)) continue;
    for (const expr::Node& leaf : leaves_in_reach(model, differenced(model.graph[id]))) {
      const Unknown& unknown = model.unknowns[leaf.index];
      std::vector<std::string> open;
      std::string example = "all";
      for (int side = 0; side < model.side_count(); ++side) {
        if (!model.has_side(side) || unknown.sides[side].kind != Condition::Kind::none) continue;
        if (unknown.is_carried &&
            (model.graph[id].op == expr::Op::first || !crosses(model, model.graph[id], side)))
          continue;
        const std::vector<std::string> names = model.names_of_side(side);
        example = open.empty() && !names.empty() ? names[0] : "all";
        open.push_back(model.label_of_side(side));
      }
      if (open.empty()) continue;
      formula.refuse(fmt::format(
          "holds {0}, and {1} has no condition on the {2} side{3}; under [boundary.{1}] write, for "
          "example, {4} = {{ neumann = 0 }}",
          model.spell(id), unknown.name, listed(open), open.size() > 1 ? "s" : "", example));
    }
  }
}

}  // namespace tarry::model
