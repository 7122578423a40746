#pragma once

#include <functional>
#include <vector>

#include "core/array.hpp"
#include "phi/transform/combination.hpp"

namespace tarry::phi {

/// Modes on which A acts in small blocks. Entry i of block b is mode first + i * count + b.
///
/// The functions of a block come from its powers, and no eigenvectors are formed. So eigenvalues
/// may meet, and an unknown takes no rounding from a far larger one that it does not read.
class ModeBlocks {
 public:
  /// For the blocks of one chunk.
  struct Bounds {
    double least;  ///< on the moduli of the eigenvalues, whatever the units of the unknowns
    double most;
    double damping;  ///< every solution decays at this rate or faster
  };

  /// `fill` writes the matrix of a block, by rows, over zeros.
  ModeBlocks(std::size_t first, std::size_t size, std::size_t count,
             const std::function<void(std::size_t block, double* matrix)>& fill);

  /// Forms these modes' part of the combination. It keeps the gain of a prediction itself.
  void apply(double h, const Combination& combination);
  /// Adds the gain of the last prediction times `newest` to `corrected`.
  void correct(const double* newest, double* corrected) const;

 private:
  std::size_t first_;
  std::size_t size_;
  std::size_t count_;
  // By chunks of blocks, within which the blocks run fastest.
  Array matrices_;
  Array inverses_;
  Array gains_;
  std::vector<Bounds> bounds_;
  Array work_;
};

}  // namespace tarry::phi
