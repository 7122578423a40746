#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "core/comm.hpp"
#include "core/petsc.hpp"

namespace tarry {

/// The inverses of -J in small diagonal blocks: those of the algebraic entries of each point.
///
/// Multiplying the algebraic rows by them gives each the units of its own entry, and a diagonal of
/// -1. Factors that do not pivot need that, since a line may fix another entry than its own.
class PointBlocks {
 public:
  /// `entries` are local and ascending, and must outlive it. A point has `components` entries. With
  /// just one, a few entries form one block all the same.
  PointBlocks(Comm comm, std::span<const std::size_t> entries, std::size_t components);

  /// Collective. Whether those are all that `jacobian` has between the entries.
  [[nodiscard]] bool are_all_of(Mat jacobian) const;
  /// A singular block gives values that are not finite.
  void set(Mat jacobian);
  /// Collective. The same, but such a block is left alone. Returns the matrix with those rows
  /// multiplied, which lasts until the next call. `jacobian` is the same object each time.
  Mat multiply_rows(Mat jacobian);
  /// Multiplies `b`, which has one value for each of the entries.
  void apply(std::span<const double> b, std::span<double> x) const;

  /// Collective. The part of a matrix between the entries.
  [[nodiscard]] Owned<Mat> part_of(Mat matrix) const;

 private:
  /// Calls `visit(first, size, place)` for each block, which begins at entry number `first`, and
  /// at `place` in the inverses.
  template <class Visit>
  void for_each_block(Visit&& visit) const;
  [[nodiscard]] std::vector<PetscInt> rows_in(Mat matrix) const;

  Comm comm_;
  std::span<const std::size_t> entries_;
  std::vector<std::size_t> ends_;  ///< of the blocks
  std::vector<double> inverses_;   ///< one after another, by rows
  Owned<Mat> factor_;
  Owned<Mat> product_;
};

}  // namespace tarry
