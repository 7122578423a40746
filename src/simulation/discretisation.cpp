#include "simulation/discretisation.hpp"

#include <fmt/format.h>

#include <cmath>
#include <limits>
#include <unordered_set>

#include <tarry/error.hpp>

#include "core/memory.hpp"
#include "core/petsc.hpp"
#include "core/viewer.hpp"
#include "expr/switches.hpp"
#include "phi/traffic.hpp"
#include "simulation/breaks.hpp"
#include "simulation/division.hpp"
#include "simulation/interfaces.hpp"
#include "simulation/pairs/pair_store.hpp"
#include "space/grid/grid.hpp"
#include "space/mesh/coarse_mesh.hpp"
#include "space/mesh/mesh.hpp"

namespace tarry::model {
namespace {

void require_integers(double largest, const std::string& subject) {
  if (largest <= static_cast<double>(std::numeric_limits<PetscInt>::max())) return;
  throw InputError(subject +
                   " is beyond this PETSc's integers; use one built --with-64-bit-indices");
}

// No method runs on less. The full estimate needs the domain, which must not be built in vain.
constexpr double least_bytes_for_an_entry = 16 * sizeof(double);

std::shared_ptr<const Domain> make_grid(const Comm& comm, Model& model) {
  auto entries = static_cast<double>(model.unknowns.size());
  for (const std::int64_t points : model.box.points) entries *= static_cast<double>(points);
  const std::string subject =
      fmt::format("{}: a grid with {:.3g} unknowns", model.box_place, entries);
  require_memory(comm, least_bytes_for_an_entry * entries, subject,
                 "use fewer cells or more nodes");
  require_integers(entries, subject);
  place_breaks(model);
  const ProcessGrid processes = choose_division(model, comm.size(), phi::shares_memory(comm));
  const auto grid = std::make_shared<Grid>(comm, model.box, processes);
  if (const auto option = model.options.take("-dm_view")) {
    const std::shared_ptr<_p_DM> dm = grid->make_dm(model.unknown_names());
    if (!dm) option->refuse("needs a domain that has a share for every rank");
    Viewer(comm, *option).show(dm.get());
  }
  return grid;
}

std::shared_ptr<const Domain> make_mesh(const Comm& comm, Model& model) {
  const bool is_solid = model.dimension() == 3;
  const double cells = model.cells();
  const double entries = cells / (is_solid ? 6 : 2) * static_cast<double>(model.unknowns.size());
  const std::string subject = fmt::format("{}: a mesh with {:.3g} cells", model.box_place, cells);
  // What a DMPlex takes while it is refined, and the most that it counts for each cell.
  const double bytes_for_a_cell = is_solid ? 470 : 380;
  const double count_for_a_cell = is_solid ? 13 : 6;
  require_memory(comm, std::max(bytes_for_a_cell * cells, least_bytes_for_an_entry * entries),
                 subject, "refine it less, or use more nodes");
  require_integers(std::max(entries, count_for_a_cell * cells / comm.size()), subject);
  return std::make_shared<Mesh>(comm, *model.mesh, model.refinements, model.options);
}

StateLayout with_kinds_of(const Model& model, StateLayout layout) {
  std::vector<std::size_t> lumped;
  std::vector<std::size_t> real_parts;
  for (std::size_t i = 0; i < model.unknowns.size(); ++i) {
    if (model.unknowns[i].is_lumped) lumped.push_back(i);
    if (model.unknowns[i].is_real_part) real_parts.push_back(i);
  }
  if (!lumped.empty()) layout = layout.with_lumped(std::move(lumped));
  if (!real_parts.empty()) layout = layout.with_complex(real_parts);
  return layout;
}

}  // namespace

std::shared_ptr<const Domain> make_domain(const Comm& comm, Model& model) {
  return (model.mesh ? make_mesh : make_grid)(comm, model);
}

Discretisation::Discretisation(const Comm& comm, Model model, std::shared_ptr<const Domain> domain)
    : model_(std::move(model)),
      domain_(domain ? std::move(domain) : make_domain(comm, model_)),
      layout_(comm, points(), unknowns(), model_.unknown_names()) {
  average_at_breaks(model_);
  layout_ = layout_.with_dirichlet(find_fixed_sides());
  std::vector<std::size_t> algebraic;
  for (std::size_t unknown = 0; unknown < unknowns(); ++unknown) {
    if (!model_.unknowns[unknown].is_algebraic) continue;
    for (std::size_t point = 0; point < layout_.points(); ++point)
      algebraic.push_back(layout_.entry(point, unknown));
  }
  layout_ = with_kinds_of(model_, layout_.with_algebraic(std::move(algebraic)));
  for (const auto& [index, written] : model_.probes) {
    if (!probe(index).is_inside()) written.refuse("lies outside the domain");
  }
}

const Probe& Discretisation::probe(int index) {
  return probes_.try_emplace(index, *domain_, model_.graph.position(index)).first->second;
}

PairStore& Discretisation::pairs() {
  if (!pairs_) pairs_ = std::make_shared<PairStore>(*this);
  return *pairs_;
}

const Layers* Discretisation::layers(const Domain& domain, int axis, expr::Id coefficient) {
  const std::vector<expr::Id> jumps = expr::jumps_in_space(model_.graph, {&coefficient, 1});
  if (jumps.empty()) return nullptr;
  const auto [entry, is_new] = layers_.try_emplace({&domain, axis, jumps});
  if (is_new) entry->second = domain.find_layers(*interfaces_of(model_.graph, jumps), axis);
  return &entry->second;
}

StateLayout::Points Discretisation::points() const {
  StateLayout::Points points{domain_->size(), domain_->name(),
                             [domain = domain_] { return domain->point_numbers(); }};
  if (model_.box.dimension > 0)
    points.name = [this](std::size_t point) { return name_position(domain_->position(point)); };
  return points;
}

std::vector<std::size_t> Discretisation::find_fixed_sides() {
  std::vector<std::size_t> entries;
  for (std::size_t unknown = 0; unknown < unknowns(); ++unknown) {
    std::unordered_set<std::size_t> taken;  // At a corner the first side wins.
    for (int side = 0; side < model_.side_count(); ++side) {
      if (model_.unknowns[unknown].sides[side].kind != Condition::Kind::dirichlet) continue;
      FixedSide fixed{unknown, side, {}};
      for (const std::size_t point : domain_->boundary(side)) {
        if (!taken.insert(point).second) continue;
        fixed.points.push_back(point);
        entries.push_back(layout_.entry(point, unknown));
      }
      fixed_sides_.push_back(std::move(fixed));
    }
  }
  return entries;
}

const double* Discretisation::leaf_field(expr::Id leaf) {
  const auto [entry, is_new] = leaf_fields_.try_emplace(leaf, domain_->size());
  double* field = entry->second.data();
  const expr::Node node = model_.graph[leaf];
  if (is_new && node.op == expr::Op::coordinate) domain_->fill_coordinates(node.index, field);
  if (is_new && node.op == expr::Op::random) fill_random(*domain_, node.value, field);
  return field;
}

std::string Discretisation::name_position(const Position& position) const {
  std::string name;
  for (int axis = 0; axis < model_.box.dimension; ++axis) {
    name += fmt::format("{}{} = {}", axis == 0 ? "" : ", ", axis_names[axis],
                        model_.spell_coordinate(axis, position[axis]));
  }
  return name;
}

}  // namespace tarry::model
