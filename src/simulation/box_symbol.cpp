#include "simulation/box_symbol.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>

#include "expr/linear.hpp"
#include "space/grid/sides.hpp"

namespace tarry::model {
namespace {

using expr::Id;
using expr::Op;
/// An unknown under powers of the second and first differences along each axis.
struct Powers {
  int unknown = 0;
  std::array<int, 3> second{};
  std::array<int, 3> first{};

  auto operator<=>(const Powers&) const = default;
};
using Polynomial = std::map<Powers, double>;

int degree_of(const CrossTerm& term) {
  int degree = 0;
  for (int axis = 0; axis < 3; ++axis) degree += term.factor.power[axis] + term.slopes[axis];
  return degree;
}

std::string name_side(const Model& model, std::size_t unknown, int side) {
  return fmt::format("the {} side of {}", side_names[side], model.unknowns[unknown].name);
}

/// With two conditions an inner operator has other eigenvectors than the outer one, unless a flux
/// meets a slope that does not read the unknowns.
void require_modes(Model& model, int unknown) {
  for (int side = 0; side < model.side_count(); ++side) {
    const Condition& condition = model.unknowns[unknown].sides[side];
    if (!condition.second) continue;
    if (condition.kind == Condition::Kind::dirichlet)
      throw Obstacle(name_side(model, unknown, side) + " is clamped");
    if (expr::split_linear(model.graph, condition.second->id).linear != expr::Graph::zero)
      throw Obstacle(name_side(model, unknown, side) + " has a Robin condition beside a flux");
  }
}

/// By side, the flux in through it for a unit of the unknown there.
using Inflows = std::array<double, 6>;

/// `what` names the text that `linear` comes from. Only a whole equation has `inflows`.
Polynomial polynomial_of(Model& model, int own, Id linear, const std::string& what,
                         Blocks blocks = Blocks::refused, Inflows* inflows = nullptr) {
  Polynomial sum;
  for (const auto [coefficient, atom] : expr::terms_of(model.graph, linear)) {
    const expr::Node node = model.graph[atom];
    const auto factor = model.graph.number(coefficient);
    if (!factor || node.op == Op::flux)
      throw Obstacle(what + " has a coefficient that varies in space");
    if (!std::isfinite(*factor)) throw Obstacle(what + " has a coefficient that is not finite");
    if (node.op == Op::first && (blocks == Blocks::refused || !model.box.periodic[node.index] ||
                                 !model.box.breaks[node.index].empty()))
      throw Obstacle(what + " has a first derivative");
    if (node.op == Op::filter) throw Obstacle(what + " has a filter");
    if (node.op == Op::closed && node.index > 0) require_modes(model, node.index - 1);
    if (node.op == Op::unknown) {
      if (node.index != own && blocks == Blocks::refused)
        throw Obstacle(
            fmt::format("{} has a linear term in {}", what, model.unknowns[node.index].name));
      sum[{node.index}] += *factor;
      continue;
    }
    for (const auto& [power, inner] :
         polynomial_of(model, own, node.operands[0], what,
                       node.op == Op::inflow ? Blocks::refused : blocks)) {
      if (node.op == Op::first) {
        Powers raised = power;
        ++raised.first[node.index];
        sum[raised] += *factor * inner;
      }
      if (node.op == Op::inflow) inflows->at(node.index) += *factor * inner;
      if (node.op == Op::closed) sum[power] += *factor * inner;
      for (int axis = 0; axis < model.box.dimension && node.op == Op::second; ++axis) {
        if (node.index != axis && node.index != expr::all_axes) continue;
        auto raised = power;
        ++raised.second[axis];
        sum[raised] += *factor * inner;
      }
    }
  }
  return sum;
}

double robin_of(Model& model, int own, int side) {
  const Condition& condition = model.unknowns[own].sides[side];
  if (condition.kind != Condition::Kind::neumann) return 0;
  const Id data = expr::split_linear(model.graph, condition.data.id).linear;
  return polynomial_of(model, own, data, name_side(model, own, side))[{own}];
}

/// Gives the Dirichlet ends of a group to its one member, if there is such, of which no difference
/// is taken.
void loosen(BoxStructure& structure, std::span<const std::size_t> group) {
  std::vector<std::size_t> plain(group.begin(), group.end());
  std::size_t other = group[0];
  for (const std::size_t row : group) {
    for (const CrossTerm& term : structure.row(row)) {
      if (degree_of(term) > 0) std::erase(plain, other = term.column);
    }
  }
  if (plain.size() != 1) return;
  BoxStructure::Unknown& unknown = structure.unknowns[plain[0]];
  for (int side = 0; side < 2 * structure.layout.dimension; ++side) {
    const End& shared = structure.unknowns[other].ends[side / 2][side % 2];
    End& end = unknown.ends[side / 2][side % 2];
    if (shared.kind != End::Kind::dirichlet || end.kind == shared.kind) continue;
    end = shared;
    unknown.is_loose = true;
  }
}

/// That of all the differences of a group across a side.
End shared_end(Model& model, const BoxStructure& structure, std::span<const std::size_t> group,
               int side) {
  const auto end_of = [&](std::size_t unknown) {
    return structure.unknowns[unknown].ends[side / 2][side % 2];
  };
  const auto has_flux = [&](std::size_t unknown) {
    return model.unknowns[unknown].sides[side].kind == Condition::Kind::flux;
  };
  const auto require = [&](bool agrees, std::size_t unknown) {
    if (!agrees)
      throw Obstacle(name_side(model, unknown, side) +
                     " differs from that of an unknown coupled to it");
  };
  std::optional<double> robin;
  int degree = 0;
  for (const std::size_t row : group) {
    require(end_of(row).kind == end_of(group[0]).kind, row);
    for (const CrossTerm& term : structure.row(row)) {
      degree = std::max(degree, degree_of(term));
      if (term.factor.power[side / 2] == 0) continue;
      // A flux shuts all the terms of its own equation, and no others.
      const bool is_own = term.column == row;
      require(is_own || (has_flux(row) == has_flux(term.column) &&
                         (!has_flux(row) || end_of(row).robin == 0)),
              row);
      const double found =
          is_own ? end_of(row).robin : robin_of(model, static_cast<int>(term.column), side);
      require(found == robin.value_or(found), term.column);
      robin = found;
    }
  }
  if (robin.value_or(0) != 0 && degree > 1)
    throw Obstacle(name_side(model, group[0], side) +
                   " has a Robin condition under nested operators");
  return {end_of(group[0]).kind, robin.value_or(0)};
}

}  // namespace

void share_ends(Model& model, BoxStructure& structure, bool may_be_loose) {
  for (const std::vector<std::size_t>& group : structure.groups()) {
    if (may_be_loose) loosen(structure, group);
    for (int side = 0; side < 2 * model.box.dimension; ++side) {
      const End end = shared_end(model, structure, group, side);
      for (const std::size_t member : group)
        structure.unknowns[member].ends[side / 2][side % 2] = end;
    }
  }
}

BoxStructure::Unknown box_symbol(Model& model, int own, Id linear, Blocks blocks) {
  const Unknown& unknown = model.unknowns[own];
  BoxStructure::Unknown symbol;
  int degree = 0;
  Inflows inflows{};
  Polynomial polynomial =
      polynomial_of(model, own, linear, "the equation for " + unknown.name, blocks, &inflows);
  for (const auto& [power, coefficient] : polynomial) {
    if (coefficient == 0) continue;
    const CrossTerm term{
        static_cast<std::size_t>(power.unknown), {coefficient, power.second}, power.first};
    if (power == Powers{own, power.second}) {
      symbol.terms.push_back(term.factor);
    } else {
      symbol.cross_terms.push_back(term);
    }
    degree = std::max(degree, degree_of(term));
  }
  for (int side = 0; side < 2 * model.box.dimension; ++side) {
    const Condition& condition = unknown.sides[side];
    End& end = symbol.ends[side / 2][side % 2];
    if (condition.kind == Condition::Kind::dirichlet) end.kind = End::Kind::dirichlet;
    const std::string what = name_side(model, own, side);
    if (std::ranges::any_of(polynomial, [&](const auto& term) {
          return term.first.unknown == own && term.first.second[side / 2] > 0 && term.second != 0;
        }))
      end.robin = robin_of(model, own, side);
    Powers across{own};
    across.second[side / 2] = 1;
    if (inflows[side] != 0 && polynomial[across] != 0) {
      // At a closed wall the two cancel, but for rounding.
      const double slope = inflows[side] / polynomial[across];
      end.robin = std::abs(end.robin + slope) <= 1e-15 * std::abs(slope) ? 0 : end.robin + slope;
    } else if (inflows[side] != 0) {
      throw Obstacle(what + " has a flux that no diffusion carries");
    }
    // An inner operator has no slope there, so the outer one has other eigenvectors.
    if (end.robin != 0 && degree > 1)
      throw Obstacle(what + " has a Robin condition under nested operators");
  }
  return symbol;
}

}  // namespace tarry::model
