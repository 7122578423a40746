#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "core/array.hpp"
#include "history/trace.hpp"

namespace tarry {

/// Replaces runs of a trace's steps by one polynomial each, where that is within the tolerance.
///
/// It gathers steps into a window, and then tries one fit for each step that follows: first of the
/// whole window, and of parts where that fails. A fit is measured against the steps
/// themselves and never fitted again, so errors do not add up. Each decision rests on sums over all
/// ranks, and so is the same on any number of them.
class Thinner {
 public:
  /// `trace` must outlive it, and have a node. Its squared errors are divided by `entries`, and
  /// it is kept for `reach`.
  Thinner(Trace& trace, double entries, double reach);

  /// Tries a fit if one is due, and appends this rank's squared errors to `sums`.
  void try_fit(std::vector<double>& sums);
  /// Judges that fit by the first of the `totals` of those sums, and returns the rest.
  std::span<const double> judge(std::span<const double> totals);
  /// Call it when the trace has a new step, with the `weights` of that step's error norm.
  void follow(std::span<const double> weights);

  /// Collective. Writes or reads it, unless a fit awaits its verdict.
  void transfer(const Archive& archive);

 private:
  /// Its nodes from one time to another, without those on the far side of a jump at either.
  [[nodiscard]] std::span<const History::Node> nodes_between(double from, double to) const;
  void close_window(double to);
  /// Takes these last steps of the closed window into the open one.
  void reopen_window(std::span<const History::Node> nodes);
  void enqueue(std::span<const History::Node> nodes);

  Trace& trace_;
  double entries_;
  double reach_;

  double window_start_;
  double followed_;  ///< the end of the last step that it has seen
  double steps_ = 0;
  double arrays_ = 0;
  Array squares_;        ///< of the weights, summed over those steps
  double wanted_;        ///< the arrays that a window should hold
  double rest_ = 0;      ///< windows to pass over, since fits have failed
  double failures_ = 0;  ///< windows in a row of which nothing was fitted

  std::vector<double> queue_;  ///< the end and the start of each run to try, the earliest last
  Array weights_;              ///< for those
  Array powers_;               ///< of the fit that awaits its verdict
  std::size_t tests_ = 0;      ///< its number of sums
};

}  // namespace tarry
