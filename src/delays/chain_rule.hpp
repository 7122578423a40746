#pragma once

#include <vector>

#include "core/comm.hpp"
#include "core/numbering.hpp"
#include "system/coupling.hpp"

namespace tarry {

/// Builds the couplings of an equation from those of its parts.
///
/// A value that other ranks read, such as a mean, becomes an auxiliary unknown with an equation of
/// its own. That keeps the couplings sparse and local. Calls that are not const are collective.
class ChainRule {
 public:
  ChainRule(Comm comm, std::size_t state_size);

  [[nodiscard]] const Comm& comm() const { return comm_; }

  /// Adds `outer` times `inner` to `sum`. The rows of `inner` are an array with `size` entries on
  /// this rank, and the columns of `outer` number those of all ranks.
  void add_product(const Couplings& outer, Couplings inner, std::size_t size, Couplings& sum);
  /// Adds up all rows of all ranks. Each rank gets the result as its row 0.
  Couplings total(Couplings terms);

  /// The state's entries and the auxiliary ones on this rank, in that order.
  [[nodiscard]] std::size_t size() const { return size_; }
  /// Ends the work. `rows` gains one row for each auxiliary unknown, which gives its value, and the
  /// columns are numbered anew, a rank after another.
  [[nodiscard]] Couplings finish(Couplings rows) const;

 private:
  /// Unknowns that were added together.
  struct Block {
    std::int64_t offset;  ///< the unknowns of the blocks before it
    Ownership shares;

    /// The first column of a rank, or one past the last of all.
    [[nodiscard]] std::int64_t first(int rank) const { return offset + shares.first(rank); }
  };
  const Block& add_block(std::size_t size);
  const Block& define(const Couplings& values, std::size_t size);

  Comm comm_;
  std::vector<Block> blocks_;
  std::size_t size_ = 0;
  Couplings definitions_;
};

/// Sorts by row, column and delay, and adds up the terms that agree in those and in kind.
void merge(Couplings& terms);

}  // namespace tarry
