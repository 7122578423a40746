#pragma once

#include <span>

#include "core/petsc.hpp"

namespace tarry {

/// Whether the functions below can read it.
[[nodiscard]] inline bool has_entries(Mat matrix) {
  PetscBool is_aij = PETSC_FALSE;
  check(PetscObjectTypeCompareAny(reinterpret_cast<PetscObject>(matrix), &is_aij, MATSEQAIJ,
                                  MATMPIAIJ, ""));
  return is_aij == PETSC_TRUE;
}

/// False for one that has only products, as a shell does.
[[nodiscard]] inline bool has_rows(Mat matrix) {
  PetscBool has = PETSC_FALSE;
  check(MatHasOperation(matrix, MATOP_GET_ROW, &has));
  return has == PETSC_TRUE;
}

/// Collective. A matrix that `has_rows`, or a copy of it, in the format that `has_entries`.
[[nodiscard]] inline Owned<Mat> as_aij(Mat matrix) {
  Owned<Mat> copy(matrix);
  if (!has_entries(matrix)) check(MatConvert(matrix, MATAIJ, MAT_INITIAL_MATRIX, copy.out()));
  return copy;
}

/// Calls `visit(row, columns, values)` for this rank's rows, numbered globally. Columns ascend.
template <class Visit>
void for_each_row(Mat matrix, const Visit& visit) {
  PetscInt first = 0;
  PetscInt end = 0;
  check(MatGetOwnershipRange(matrix, &first, &end));
  for (PetscInt row = first; row < end; ++row) {
    PetscInt count = 0;
    const PetscInt* columns = nullptr;
    const double* values = nullptr;
    check(MatGetRow(matrix, row, &count, &columns, &values));
    visit(row, std::span(columns, static_cast<std::size_t>(count)), values);
    check(MatRestoreRow(matrix, row, &count, &columns, &values));
  }
}

/// Calls `visit(row, column, value)` for each of their entries.
template <class Visit>
void for_each_entry(Mat matrix, const Visit& visit) {
  for_each_row(matrix, [&](PetscInt row, std::span<const PetscInt> columns, const double* values) {
    for (std::size_t k = 0; k < columns.size(); ++k) visit(row, columns[k], values[k]);
  });
}

}  // namespace tarry
