#include "simulation/assembly.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <deque>

#include "algebra/combine.hpp"
#include "core/petsc.hpp"
#include "expr/linear.hpp"
#include "simulation/colouring.hpp"
#include "simulation/program.hpp"

namespace tarry::model {
namespace {

/// The terms of an operator whose differences run along one axis, or along any.
struct Summand {
  std::vector<expr::Id> rows;
  int axis;
};

/// A row of high order is a long cross. Any two points of a box then share a reader, and each would
/// need a colour of its own, so the arms are probed apart.
std::vector<Summand> summands_of(Model& model, const std::vector<expr::Id>& linear) {
  expr::Graph& graph = model.graph;
  const auto is_nested = [&](expr::Id id) { return graph[id].nesting > 1; };
  if (model.box.order == 2 || std::ranges::any_of(linear, is_nested))
    return {{linear, expr::all_axes}};
  std::vector<Summand> summands;
  for (int axis = 0; axis < model.box.dimension; ++axis) {
    const auto along_axis = [&](expr::Id id) -> std::optional<expr::Id> {
      expr::Node node = graph[id];
      if (!graph.reads(id, expr::reads_direction)) return id;
      if (expr::is_pointwise(node.op)) return std::nullopt;
      if (!expr::is_difference(node.op) && node.op != expr::Op::filter)
        return axis == 0 ? id : expr::Graph::zero;
      if (node.index != axis && node.index != expr::all_axes) return expr::Graph::zero;
      node.index = axis;
      return graph.remake(node);
    };
    summands.push_back({{}, axis});
    for (const expr::Id row : linear)
      summands.back().rows.push_back(graph.substitute(row, along_axis));
  }
  return summands;
}

Owned<Mat> assemble(const std::shared_ptr<Discretisation>& space,
                    const std::vector<expr::Id>& linear) {
  const auto rows = static_cast<PetscInt>(space->state_size());
  std::deque<Colouring> colourings;
  std::deque<Program> programs;
  for (const auto& [terms, axis] : summands_of(space->model(), linear)) {
    colourings.emplace_back(*space, space->domain(), terms, axis);
    programs.emplace_back(space, terms);
  }
  const auto first = static_cast<PetscInt>(colourings[0].first_row());
  Array in(space->state_size());
  Array out(space->state_size());
  const auto for_each_entry = [&](auto use) {
    for (std::size_t part = 0; part < programs.size(); ++part) {
      for (std::size_t group = 0; group < colourings[part].groups(); ++group) {
        colourings[part].fill(group, 1, in);
        programs[part].run({.present = {in, {}}, .delayed = {}}, out);
        space->layout().clear_dirichlet(out);
        const std::vector<std::int64_t> read = colourings[part].columns(group);
        for (std::size_t row = 0; row < out.size(); ++row) {
          if (out[row] != 0) use(row, static_cast<PetscInt>(read[row]), out[row]);
        }
      }
    }
  };
  // The diagonal is stored even where it is zero, so that shifts and factorisations find it.
  std::vector<PetscInt> near(space->state_size(), 1);
  std::vector<PetscInt> far(space->state_size(), 0);
  for_each_entry([&](std::size_t row, PetscInt column, double) {
    if (column == first + static_cast<PetscInt>(row)) return;
    ++(column >= first && column < first + rows ? near : far)[row];
  });
  // Several summands may count the other unknowns of the row's own point.
  for (PetscInt& count : near) count = std::min(count, rows);

  Owned<Mat> matrix;
  check(MatCreateAIJ(space->domain().comm().get(), rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, 0,
                     near.data(), 0, far.data(), matrix.out()));
  check(MatSetOption(matrix.get(), MAT_NO_OFF_PROC_ENTRIES, PETSC_TRUE));
  const auto set = [&](std::size_t row, PetscInt column, double value) {
    check(MatSetValue(matrix.get(), first + static_cast<PetscInt>(row), column, value, ADD_VALUES));
  };
  for (PetscInt row = 0; row < rows; ++row) set(static_cast<std::size_t>(row), first + row, 0);
  for_each_entry(set);
  check(MatAssemblyBegin(matrix.get(), MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix.get(), MAT_FINAL_ASSEMBLY));
  return matrix;
}

}  // namespace

std::function<Mat()> assembler(std::shared_ptr<Discretisation> space,
                               std::vector<expr::Id> linear) {
  return [space = std::move(space), linear = std::move(linear),
          matrix = std::make_shared<Owned<Mat>>()] {
    if (!*matrix) *matrix = assemble(space, linear);
    return matrix->get();
  };
}

double matrix_states(Model& model, std::span<const expr::Id> linear) {
  // A row of elements reads its own one along each axis, and a periodic row reads to both sides.
  double arms = model.box.order == 2 ? model.neighbours() : 0;
  for (int axis = 0; axis < model.box.dimension && model.box.order > 2; ++axis)
    arms += static_cast<double>(make_axis_scheme(model.box.plan(axis))->reach());
  double entries = 0;
  double rows = 0;
  for (const expr::Id id : linear) {
    // Rows that share a long sum would take quadratic time, so the first ones stand for all.
    if (entries > 1e5 && entries > 100 * rows) break;
    ++rows;
    for (const expr::Term& term : expr::terms_of(model.graph, id)) {
      const int nesting = model.graph[term.atom].nesting;
      entries += 1 + arms * nesting * (nesting + 1) / 2.0;
    }
  }
  // An entry is a value and a column.
  return 1 + 1.5 * entries / rows;
}

void check_coefficients(const std::shared_ptr<Discretisation>& space,
                        const std::vector<expr::Id>& linear) {
  const Array zero(space->state_size());
  Array product(space->state_size());
  Program(space, linear).run({.present = {zero, {}}, .delayed = {}}, product);
  space->layout().clear_dirichlet(product);
  const std::size_t entry = first_not_finite(product);
  if (entry == product.size()) return;
  space->model().unknowns[space->layout().order().component_of(entry)].rate.refuse(
      fmt::format("has a coefficient that is infinite or undefined, for {}",
                  space->layout().name_entry(entry)));
}

}  // namespace tarry::model
