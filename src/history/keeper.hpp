#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/comm.hpp"
#include "history/history.hpp"
#include "history/late_reads.hpp"
#include "history/thinner.hpp"
#include "state/state_layout.hpp"

namespace tarry {

/// Keeps a run's history small. Once that is long enough to repay the work, it gives it an
/// `OldPast` of what is read late, and thins that if the steps have a tolerance.
class Keeper {
 public:
  /// All must outlive it. `reach` is that of the longest delay.
  Keeper(History& history, const Comm& comm, const StateLayout& layout, const LateReads& reads,
         Resolution resolution, double reach, bool is_adaptive);

  /// An estimate of the memory of a history that spans the time `kept` with so many `nodes`, as a
  /// multiple of one state. It does not count on thinning.
  static double likely_states(const StateLayout& layout, const LateReads& reads, double kept,
                              double nodes, int degree);

  /// Collective. Whether the history is in its care. If so, `follow` must see each step.
  bool is_active();
  /// This rank's sums, which must be added up over all ranks in place before the next `follow`.
  /// Empty if it has none, or has given them.
  std::span<double> take_sums();
  /// Call it after a step from the time `before`. `weights` are those of the error norm, if any.
  void follow(double before, std::span<const double> weights);

  /// Collective. Writes or reads what `History::transfer` leaves, after that.
  void transfer(const Archive& archive);

 private:
  /// Gives the history those traces that it lacks, from its nodes that have been handed over.
  void add_traces();
  Trace& add_summary(std::size_t component, std::vector<std::size_t> points, bool has_mean);
  void transfer_summaries(const Archive& archive);
  void transfer_summary(const Archive& archive, std::size_t component,
                        std::span<const std::int64_t> numbers);
  void add_thinners();
  [[nodiscard]] double reach_of(const Trace& trace) const;

  History& history_;
  const Comm& comm_;
  const StateLayout& layout_;
  const LateReads& reads_;
  Resolution resolution_;
  double reach_;
  bool thins_;
  double least_states_;          ///< beyond the last few nodes, from which it pays
  std::vector<double> reaches_;  ///< by trace
  std::vector<Thinner> thinners_;
  std::vector<double> sums_;
  bool has_tried_ = false;  ///< since the last step
};

}  // namespace tarry
