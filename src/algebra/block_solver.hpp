#pragma once

#include <cstddef>
#include <optional>
#include <span>

#include "algebra/point_blocks.hpp"
#include "algebra/shifted_matrix.hpp"
#include "core/array.hpp"

namespace tarry {

/// Solves -B x = b, where B is the part of a matrix in some rows and the same columns: point by
/// point if B couples no others, and else through a KSP. Calls are collective.
class BlockSolver {
 public:
  /// `entries` are local and ascending, and must outlive it. `geometry` is that of the whole
  /// matrix.
  BlockSolver(const Comm& comm, std::span<const std::size_t> entries, const Geometry& geometry);

  /// `matrix` is the same object each time.
  void set(Mat matrix);
  [[nodiscard]] bool is_set() const { return is_set_; }
  /// Both have one value for each of the entries. If B is singular, x is not finite.
  void solve(std::span<const double> b, std::span<double> x);

 private:
  Comm comm_;
  int dimension_;
  PointBlocks blocks_;
  bool is_set_ = false;
  std::optional<ShiftedSolver> ksp_;
  Array scaled_;
};

}  // namespace tarry
