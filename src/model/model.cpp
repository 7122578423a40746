#include "model/model.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include <tarry/error.hpp>

#include "core/text.hpp"
#include "expr/complex.hpp"
#include "expr/print.hpp"
#include "space/grid/sides.hpp"
#include "space/mesh/coarse_mesh.hpp"

namespace tarry::model {

void Formula::refuse(std::string_view complaint) const {
  throw InputError(fmt::format("{} {}", where, complaint));
}

void at_place(const std::string& where, const std::function<void()>& work) {
  try {
    work();
  } catch (const InputError& error) {
    throw InputError(where + ": " + error.what());
  }
}

int Model::dimension() const { return mesh ? mesh->summary.dimension : box.dimension; }

double Model::cells() const {
  if (mesh) return std::ldexp(static_cast<double>(mesh->summary.cells), dimension() * refinements);
  double count = 1;
  for (int axis = 0; axis < box.dimension; ++axis) count *= static_cast<double>(box.cells(axis));
  return count;
}

void Model::require_cells(std::string_view reason) const {
  if (!accuracy) return;
  throw InputError(fmt::format("{}: {}, so give domain.{} in place of domain.accuracy", box_place,
                               reason, mesh ? "refine" : "cells"));
}

int Model::neighbours() const { return !mesh ? 2 * box.dimension : dimension() == 2 ? 6 : 14; }

int Model::side_count() const {
  return mesh ? static_cast<int>(mesh->sides.size()) : 2 * box.dimension;
}

std::vector<std::string> Model::names_of_side(int side) const {
  return mesh ? mesh->sides[side] : std::vector{std::string(side_names[side])};
}

std::string Model::label_of_side(int side) const {
  const std::vector<std::string> names = names_of_side(side);
  return names.empty() ? "unnamed" : abridged(fmt::format("{}", fmt::join(names, "+")));
}

expr::Id Model::shut_at(expr::Node difference, std::span<const int> sides) {
  std::vector<int> all;
  for (int side = 0; side < side_count(); ++side) {
    if (is_shut(difference, side) || std::ranges::count(sides, side) > 0) all.push_back(side);
  }
  const auto known = std::ranges::find(shut_sides, all);
  difference.value = static_cast<double>(known - shut_sides.begin());
  if (known == shut_sides.end()) shut_sides.push_back(std::move(all));
  return graph.remake(difference);
}

bool Model::is_shut(const expr::Node& difference, int side) const {
  return std::ranges::count(shut_sides[static_cast<std::size_t>(difference.value)], side) > 0;
}

std::vector<std::string> Model::unknown_names() const {
  std::vector<std::string> names;
  names.reserve(unknowns.size());
  for (const Unknown& unknown : unknowns) names.push_back(unknown.name);
  return names;
}

std::vector<std::string> Model::field_names() const {
  std::vector<std::string> names;
  for (const Unknown& unknown : unknowns) {
    if (!unknown.is_lumped) names.push_back(unknown.name);
  }
  return names;
}

std::string Model::spell_value(const Parameter& parameter, int digits) const {
  const auto number = [&](expr::Id id) { return graph.value(graph[id]); };
  std::string text = fmt::format("{:.{}g}", number(expr::real_part(graph, parameter.id)), digits);
  if (expr::is_complex(graph, parameter.id))
    text += fmt::format("{:+.{}g}i", number(expr::imaginary_part(graph, parameter.id)), digits);
  return text;
}

std::vector<const Formula*> Model::rates_and_conditions() const {
  std::vector<const Formula*> formulas;
  for (const Unknown& unknown : unknowns) {
    formulas.push_back(&unknown.rate);
    for (const Condition& side : unknown.sides) {
      formulas.push_back(&side.data);
      if (side.second) formulas.push_back(&*side.second);
    }
  }
  return formulas;
}

std::vector<const Formula*> Model::event_formulas() const {
  std::vector<const Formula*> formulas;
  for (const EventText& event : events) {
    if (event.when) formulas.push_back(&*event.when);
    for (const EventText::Assignment& assignment : event.set) formulas.push_back(&assignment.value);
  }
  return formulas;
}

std::vector<const Formula*> Model::noise_factors() const {
  std::vector<const Formula*> factors;
  for (const Unknown& unknown : unknowns) {
    if (unknown.noise) factors.push_back(&unknown.noise->factor);
  }
  return factors;
}

const Formula* Model::white_noise() const {
  for (const Unknown& unknown : unknowns) {
    if (box.dimension > 0 && unknown.noise && unknown.noise->length == 0)
      return &unknown.noise->factor;
  }
  return nullptr;
}

std::string Model::spell_coordinate(int axis, double value) const {
  const double lengths = std::abs(box.origin[axis]) / box.length[axis];
  const int more = lengths > 1 ? static_cast<int>(std::log10(std::min(lengths, 1e9))) : 0;
  return fmt::format("{:.{}g}", value, 6 + more);
}

std::string Model::spell(expr::Id id, std::size_t limit) const {
  return expr::print(
      graph, id, [&](int index) { return unknowns[index].name; }, limit);
}

std::vector<expr::Node> Model::unknowns_in(std::span<const expr::Id> roots) const {
  std::vector<expr::Node> leaves;
  for (const expr::Id id : graph.all_below(roots)) {
    if (graph[id].op == expr::Op::unknown) leaves.push_back(graph[id]);
  }
  return leaves;
}

bool Model::reads_whole_state(const expr::Node& leaf) const {
  if (leaf.op != expr::Op::unknown || leaf.place() != expr::Graph::zero) return false;
  return box.dimension == 0 || !graph.reads(leaf.time(), expr::reads_point);
}

}  // namespace tarry::model
