#include "problem/matrix_entries.hpp"

#include <algorithm>
#include <memory>

#include <tarry/error.hpp>

#include "algebra/matrix_product.hpp"
#include "algebra/matrix_rows.hpp"
#include "core/numbering.hpp"
#include "delays/couplings.hpp"

namespace tarry {
namespace {

/// Whether a column in the middle is far longer than a stencil's, as that of a spectral method is.
bool has_long_column(const Operator& linear) {
  constexpr double longest_column = 1000;
  const Comm& comm = linear.comm;
  const auto rows = static_cast<std::int64_t>(comm.sum(static_cast<double>(linear.local_size)));
  Array unit(linear.local_size);
  Array column(linear.local_size);
  // The very middle of a grid with an even count of lines is on its boundary.
  const std::int64_t middle = rows * 4 / 7 - first_number(comm, linear.local_size);
  if (middle >= 0 && middle < std::ssize(unit)) unit[static_cast<std::size_t>(middle)] = 1;
  MatrixProduct(comm, linear.local_size).add(1, linear.matrix(), unit, column);
  const auto length = std::ranges::count_if(column, [](double value) { return value != 0; });
  return comm.sum(static_cast<double>(length)) > longest_column;
}

/// From the products of a matrix that shows no rows.
Owned<Mat> probed(const Comm& comm, std::size_t size, Mat shell) {
  const Couplings entries = entries_of(shell);
  const std::int64_t first = first_number(comm, size);
  const auto rows = static_cast<PetscInt>(size);
  std::vector<PetscInt> own(size);
  std::vector<PetscInt> foreign(size);
  for (const Coupling& entry : entries)
    ++(entry.column >= first && entry.column < first + rows ? own : foreign)[entry.row];
  Owned<Mat> matrix;
  check(MatCreateAIJ(comm.get(), rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, 0, own.data(), 0,
                     foreign.data(), matrix.out()));
  for (const Coupling& entry : entries) {
    check(MatSetValue(matrix.get(), static_cast<PetscInt>(first) + static_cast<PetscInt>(entry.row),
                      static_cast<PetscInt>(entry.column), entry.value, INSERT_VALUES));
  }
  check(MatAssemblyBegin(matrix.get(), MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix.get(), MAT_FINAL_ASSEMBLY));
  return matrix;
}

}  // namespace

void offer_entries(Operator& linear) {
  if (!linear.matrix || has_entries(linear.matrix())) return;
  linear.is_dense_shell = !has_rows(linear.matrix()) && has_long_column(linear);
  linear.copy_entries = [linear, copy = std::make_shared<Owned<Mat>>()] {
    if (linear.is_dense_shell) {
      throw InputError(
          "this method needs the entries of A, which is a dense matrix that has only products; "
          "use auto or expadams");
    }
    if (!*copy) {
      Mat given = linear.matrix();
      *copy = has_rows(given) ? as_aij(given) : probed(linear.comm, linear.local_size, given);
    }
    return copy->get();
  };
}

}  // namespace tarry
