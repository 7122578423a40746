#include "problem/dirichlet_columns.hpp"

#include <algorithm>
#include <exception>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <tarry/error.hpp>

#include "algebra/matrix_rows.hpp"
#include "core/array.hpp"
#include "core/petsc.hpp"

namespace tarry {
namespace {

/// Collective. The entries of an AIJ matrix that are not zero.
Owned<Mat> without_zeros(const Comm& comm, Mat matrix) {
  PetscInt first = 0;
  PetscInt end = 0;
  check(MatGetOwnershipRange(matrix, &first, &end));
  const PetscInt rows = end - first;
  std::vector<PetscInt> own(static_cast<std::size_t>(rows));
  std::vector<PetscInt> foreign(own.size());
  for_each_entry(matrix, [&](PetscInt row, PetscInt column, double value) {
    if (value != 0) ++(column >= first && column < end ? own : foreign)[row - first];
  });
  Owned<Mat> kept;
  check(MatCreateAIJ(comm.get(), rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, 0, own.data(), 0,
                     foreign.data(), kept.out()));
  for_each_entry(matrix, [&](PetscInt row, PetscInt column, double value) {
    if (value != 0) check(MatSetValue(kept.get(), row, column, value, INSERT_VALUES));
  });
  check(MatAssemblyBegin(kept.get(), MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(kept.get(), MAT_FINAL_ASSEMBLY));
  return kept;
}

/// The effect of the Dirichlet data on the other entries.
class DirichletColumns {
 public:
  /// Collective. Keeps only those columns where it can, so that a product visits few rows.
  DirichletColumns(const System& system, Mat whole)
      : layout_(system.layout),
        matrix_(whole),
        data_(layout_.size()),
        in_(system.comm, layout_.size()),
        out_(system.comm, layout_.size()) {
    if (!has_rows(whole)) return;
    Owned<Mat> columns;
    check(MatConvert(whole, MATAIJ, MAT_INITIAL_MATRIX, columns.out()));
    for (const std::size_t entry : layout_.dirichlet()) data_[entry] = 1;
    check(MatDiagonalScale(columns.get(), nullptr, in_.on(data_.data())));
    matrix_ = without_zeros(system.comm, columns.get());
  }

  /// Collective.
  void add_product(std::span<const double> u, std::span<double> sum) {
    layout_.copy_dirichlet(u, data_);
    Vec out = out_.on(sum.data());
    check(MatMultAdd(matrix_.get(), in_.on(data_.data()), out, out));
  }

 private:
  StateLayout layout_;
  Owned<Mat> matrix_;
  Array data_;
  ArrayVec in_;
  ArrayVec out_;
};

System::Function with_columns(System::Function function,
                              const std::shared_ptr<DirichletColumns>& columns) {
  return [function = std::move(function), columns](const StateData& state, std::span<double> out) {
    // The product communicates, so a rank whose function has failed must still take part.
    std::exception_ptr failure;
    try {
      function ? function(state, out) : static_cast<void>(std::ranges::fill(out, 0.0));
    } catch (...) {
      failure = std::current_exception();
    }
    columns->add_product(state.present.owned, out);
    if (failure) std::rethrow_exception(failure);
  };
}

}  // namespace

void move_dirichlet_columns(System& system, Callbacks& callbacks) {
  Mat whole = system.linear.matrix();
  PetscBool can_copy = PETSC_FALSE;
  check(MatHasOperation(whole, MATOP_DUPLICATE, &can_copy));
  if (can_copy == PETSC_FALSE)
    throw InputError("Dirichlet data needs a Mat that can be duplicated");

  const auto columns = std::make_shared<DirichletColumns>(system, whole);
  callbacks.g = with_columns(std::move(callbacks.g), columns);
  callbacks.source = with_columns(std::move(callbacks.source), columns);
  Owned<Mat> free;
  check(MatDuplicate(whole, MAT_COPY_VALUES, free.out()));
  clear_dirichlet(free.get(), system);
  system.linear.matrix = [free] { return free.get(); };
}

}  // namespace tarry
