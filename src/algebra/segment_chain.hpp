#pragma once

#include <complex>
#include <cstddef>
#include <span>
#include <vector>

#include "core/comm.hpp"

namespace tarry {

/// Joins the ranks' solves with their own rows of a band into one with the whole band, which may
/// close into a ring. It is the reduced system of a partition method, solved up and down a binary
/// tree, so a rank sends at most log2(P) + 1 messages. Calls are collective.
///
/// A rank's "ends" are its first `width` entries and then its last, and its "margins" are as many
/// before and after its rows. Each of the four counts away from its cut. The ends of a solution are
/// those that it has with zero margins, plus a response matrix times the margins. Where a rank has
/// fewer rows than `width`, an end runs on into the other margin.
class SegmentChain {
 public:
  using Number = std::complex<double>;

  /// For so many `systems` side by side, whose numbers follow each other in each span below.
  SegmentChain(Comm comm, std::size_t width, std::size_t systems);

  /// Takes this rank's responses, by rows.
  void factorise(std::span<const Number> responses);
  /// Turns the ends that it has with zero margins into the margins of the whole solution.
  void solve(std::span<Number> values);

 private:
  using Numbers = std::vector<Number>;

  /// Of this rank's segment so far with the next, which begins at `peer`. The "seam" is the two
  /// ends that meet.
  struct Join {
    int peer;
    Numbers seam_from_ends{};
    Numbers seam_from_margins{};
    Numbers ends_from_seam{};
    Numbers seam{};
  };

  void join(Join& joint, Numbers& responses, const Numbers& next) const;
  void swap_second_halves(std::span<Number> a, std::span<Number> b) const;
  void send(std::span<const Number> values, int peer) const;
  void receive(std::span<Number> values, int peer) const;

  Comm comm_;
  std::size_t width_;
  int parent_ = -1;
  std::vector<Join> joins_;
  Numbers closure_;  ///< on rank 0, the margins of the whole chain from its ends
  Numbers other_;
};

}  // namespace tarry
