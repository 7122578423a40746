#include "algebra/point_blocks.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "algebra/combine.hpp"
#include "algebra/matrix_rows.hpp"

namespace tarry {
namespace {

/// A point with more algebraic entries has a block for each.
constexpr std::size_t largest_point_block = 100;

/// Gauss and Jordan's elimination with scaled pivots. `matrix` is used up.
void invert_small(std::size_t size, std::span<double> matrix, std::span<double> inverse) {
  const auto row_of = [&](std::span<double> all, std::size_t row) {
    return all.subspan(row * size, size);
  };
  const auto divide_row = [&](std::size_t row, double divisor) {
    for (const std::span<double> all : {matrix, inverse}) {
      for (double& value : row_of(all, row)) value /= divisor;
    }
  };
  const auto modulus = [](double value) { return std::abs(value); };
  std::ranges::fill(inverse, 0.0);
  for (std::size_t row = 0; row < size; ++row) {
    inverse[row * size + row] = 1;
    divide_row(row, std::abs(std::ranges::max(row_of(matrix, row), {}, modulus)));
  }
  for (std::size_t k = 0; k < size; ++k) {
    std::size_t pivot = k;
    for (std::size_t row = k + 1; row < size; ++row) {
      if (std::abs(matrix[row * size + k]) > std::abs(matrix[pivot * size + k])) pivot = row;
    }
    for (const std::span<double> all : {matrix, inverse}) {
      if (pivot != k) std::ranges::swap_ranges(row_of(all, k), row_of(all, pivot));
    }
    divide_row(k, matrix[k * size + k]);
    for (std::size_t row = 0; row < size; ++row) {
      const double factor = matrix[row * size + k];
      for (std::size_t j = 0; j < size && row != k && factor != 0; ++j) {
        matrix[row * size + j] -= factor * matrix[k * size + j];
        inverse[row * size + j] -= factor * inverse[k * size + j];
      }
    }
  }
}

}  // namespace

PointBlocks::PointBlocks(Comm comm, std::span<const std::size_t> entries, std::size_t components)
    : comm_(std::move(comm)), entries_(entries) {
  const bool is_one_block = components == 1 && entries.size() <= largest_point_block;
  std::size_t numbers = 0;
  for (std::size_t first = 0, end = 0; first < entries.size(); first = end) {
    while (end < entries.size() &&
           (is_one_block || entries[end] / components == entries[first] / components))
      ++end;
    const std::size_t size = end - first <= largest_point_block ? end - first : 1;
    for (std::size_t last = first + size; last <= end; last += size) ends_.push_back(last);
    numbers += (end - first) * size;
  }
  inverses_.resize(numbers);
}

template <class Visit>
void PointBlocks::for_each_block(Visit&& visit) const {
  std::size_t first = 0;
  std::size_t place = 0;
  for (const std::size_t end : ends_) {
    visit(first, end - first, place);
    place += (end - first) * (end - first);
    first = end;
  }
}

std::vector<PetscInt> PointBlocks::rows_in(Mat matrix) const {
  PetscInt first = 0;
  check(MatGetOwnershipRange(matrix, &first, nullptr));
  std::vector<PetscInt> rows;
  rows.reserve(entries_.size());
  for (const std::size_t entry : entries_) rows.push_back(first + static_cast<PetscInt>(entry));
  return rows;
}

Owned<Mat> PointBlocks::part_of(Mat matrix) const {
  const std::vector<PetscInt> rows = rows_in(matrix);
  Owned<IS> set;
  check(ISCreateGeneral(comm_.get(), static_cast<PetscInt>(rows.size()), rows.data(),
                        PETSC_COPY_VALUES, set.out()));
  Owned<Mat> part;
  check(MatCreateSubMatrix(matrix, set.get(), set.get(), MAT_INITIAL_MATRIX, part.out()));
  return part;
}

bool PointBlocks::are_all_of(Mat jacobian) const {
  const Owned<Mat> part = part_of(jacobian);
  PetscInt first = 0;
  check(MatGetOwnershipRange(part.get(), &first, nullptr));
  const auto block_of = [&](PetscInt number) {
    return number < first
               ? ends_.end()
               : std::ranges::upper_bound(ends_, static_cast<std::size_t>(number - first));
  };
  bool has_others = false;
  for_each_entry(part.get(), [&](PetscInt row, PetscInt column, double /*value*/) {
    has_others = has_others || block_of(row) != block_of(column);
  });
  return !comm_.any(has_others);
}

void PointBlocks::set(Mat jacobian) {
  const std::vector<PetscInt> rows = rows_in(jacobian);
  std::vector<double> block;
  for_each_block([&](std::size_t first, std::size_t size, std::size_t place) {
    block.assign(size * size, 0.0);
    const auto count = static_cast<PetscInt>(size);
    check(MatGetValues(jacobian, count, &rows[first], count, &rows[first], block.data()));
    for (double& value : block) value = -value;
    invert_small(size, block, std::span(inverses_).subspan(place, block.size()));
  });
}

Mat PointBlocks::multiply_rows(Mat jacobian) {
  set(jacobian);
  const std::vector<PetscInt> rows = rows_in(jacobian);
  const bool is_first = !factor_;
  if (is_first) {
    PetscInt begin = 0;
    PetscInt end = 0;
    check(MatGetOwnershipRange(jacobian, &begin, &end));
    std::vector<PetscInt> widths(static_cast<std::size_t>(end - begin), 1);
    for_each_block([&](std::size_t first, std::size_t size, std::size_t /*place*/) {
      for (const std::size_t entry : entries_.subspan(first, size))
        widths[entry] = static_cast<PetscInt>(size);
    });
    check(MatCreateAIJ(comm_.get(), end - begin, end - begin, PETSC_DETERMINE, PETSC_DETERMINE, 0,
                       widths.data(), 0, nullptr, factor_.out()));
    for (PetscInt row = begin; row < end; ++row)
      check(MatSetValue(factor_.get(), row, row, 1, INSERT_VALUES));
  }
  for_each_block([&](std::size_t first, std::size_t size, std::size_t place) {
    const std::span<double> inverse = std::span(inverses_).subspan(place, size * size);
    if (first_not_finite(inverse) < inverse.size()) {
      for (std::size_t k = 0; k < inverse.size(); ++k) inverse[k] = k % (size + 1) == 0 ? 1 : 0;
    }
    const auto count = static_cast<PetscInt>(size);
    check(MatSetValues(factor_.get(), count, &rows[first], count, &rows[first], inverse.data(),
                       INSERT_VALUES));
  });
  check(MatAssemblyBegin(factor_.get(), MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(factor_.get(), MAT_FINAL_ASSEMBLY));
  Mat product = product_.get();
  check(MatMatMult(factor_.get(), jacobian, is_first ? MAT_INITIAL_MATRIX : MAT_REUSE_MATRIX,
                   PETSC_DEFAULT, is_first ? product_.out() : &product));
  return product_.get();
}

void PointBlocks::apply(std::span<const double> b, std::span<double> x) const {
  for_each_block([&](std::size_t first, std::size_t size, std::size_t place) {
    for (std::size_t row = first; row < first + size; ++row) {
      x[row] = 0;
      // A singular block whose lines hold, as q^3 = 0 does, needs no change.
      for (std::size_t j = first; j < first + size; ++j, ++place)
        x[row] += b[j] == 0 ? 0 : inverses_[place] * b[j];
    }
  });
}

}  // namespace tarry
