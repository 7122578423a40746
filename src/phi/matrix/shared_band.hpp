#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "algebra/segment_chain.hpp"
#include "core/comm.hpp"
#include "phi/matrix/band_solves.hpp"

namespace tarry::phi {

/// `BandSolves` for a band whose rows the ranks share. Each factorises its own, and a
/// `SegmentChain` gives it the values beside them. The first and the last rank eliminate towards
/// their one neighbour, and so do no extra work; the others take a further pass to find their ends.
class SharedBand {
 public:
  SharedBand(const Comm& comm, std::ptrdiff_t rows, std::ptrdiff_t width);

  [[nodiscard]] std::ptrdiff_t width() const { return band_.width(); }
  /// Of A, counted from this rank's first row.
  double& entry(std::ptrdiff_t row, std::ptrdiff_t column) {
    return band_.entry(band_.turned(row), band_.turned(column));
  }

  // Both collective.
  void factorise(double h, const AtNodes& points);
  /// For the sum of `sources`. Writes the real part of the solutions' sum.
  void solve(std::span<const BandSolves::Source> sources, double* out);

 private:
  /// The value at a place among the margins, as the chain counts them.
  AtNodes& margin(std::ptrdiff_t place);
  void clear_margins();
  /// Copies `ends_` to the places `first`, `first + stride`, ... of each node's part of `values`.
  void list_ends(std::span<SegmentChain::Number> values, std::size_t first,
                 std::size_t stride) const;

  bool is_alone_;
  bool is_inner_;
  BandSolves band_;
  SegmentChain chain_;
  std::vector<AtNodes> ends_;  ///< in the band's own direction
  std::vector<SegmentChain::Number> values_;
};

}  // namespace tarry::phi
