#include "simulation/assembly.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "algebra/combine.hpp"
#include "core/petsc.hpp"
#include "expr/linear.hpp"
#include "simulation/colouring.hpp"
#include "simulation/program.hpp"

namespace tarry::model {
namespace {

Owned<Mat> assemble(const std::shared_ptr<Discretisation>& space,
                    const std::vector<expr::Id>& linear) {
  const auto rows = static_cast<PetscInt>(space->state_size());
  const Colouring colouring(*space, space->domain(), linear);
  const auto first = static_cast<PetscInt>(colouring.first_row());
  Program program(space, linear);
  Array in(space->state_size());
  Array out(space->state_size());
  const auto for_each_entry = [&](auto use) {
    for (std::size_t group = 0; group < colouring.groups(); ++group) {
      colouring.fill(group, 1, in);
      program.run({.present = {in, {}}, .delayed = {}}, out);
      space->layout().clear_dirichlet(out);
      const std::vector<std::int64_t> read = colouring.columns(group);
      for (std::size_t row = 0; row < out.size(); ++row) {
        if (out[row] != 0) use(row, static_cast<PetscInt>(read[row]), out[row]);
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

  Owned<Mat> matrix;
  check(MatCreateAIJ(space->domain().comm().get(), rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, 0,
                     near.data(), 0, far.data(), matrix.out()));
  check(MatSetOption(matrix.get(), MAT_NO_OFF_PROC_ENTRIES, PETSC_TRUE));
  const auto set = [&](std::size_t row, PetscInt column, double value) {
    check(MatSetValue(matrix.get(), first + static_cast<PetscInt>(row), column, value,
                      INSERT_VALUES));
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
  double entries = 0;
  double rows = 0;
  for (const expr::Id id : linear) {
    // Rows that share a long sum would take quadratic time, so the first ones stand for all.
    if (entries > 1e5 && entries > 100 * rows) break;
    ++rows;
    for (const expr::Term& term : expr::terms_of(model.graph, id)) {
      const int nesting = model.graph[term.atom].nesting;
      entries += 1 + model.neighbours() * nesting * (nesting + 1) / 2.0;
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
