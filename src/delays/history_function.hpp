#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "core/infinity.hpp"
#include "history/history.hpp"
#include "system/faults.hpp"
#include "system/system.hpp"

namespace tarry {

/// The solution at any time up to the end of the step under way: the initial history, then the
/// computed one. It checks each argument, and reports a bad one as a fault.
class HistoryFunction {
 public:
  /// `system` and `faults` must outlive it. `tolerance` is the solver's relative one.
  HistoryFunction(const System& system, double tolerance, Faults& faults);

  [[nodiscard]] const System& system() const { return system_; }
  [[nodiscard]] double tolerance() const { return tolerance_; }
  [[nodiscard]] History& history() { return history_; }
  [[nodiscard]] const History& history() const { return history_; }
  [[nodiscard]] Faults& faults() { return faults_; }

  /// A function that jumps at `t` is evaluated here, for its limit from one side.
  [[nodiscard]] double beside_jump(double t, Limit limit) const;
  /// Whether u(t) comes from the initial history.
  [[nodiscard]] bool is_initial(double t, Limit limit) const;
  using Selection = History::Selection;
  /// The entries to fetch for a lag of the whole state.
  [[nodiscard]] Selection selection_for(const Lag& lag) const;
  /// Collective. u(t), at least at the `selection`. The result may lie in `scratch`.
  std::span<const double> at(double t, Limit limit, std::span<double> scratch,
                             Selection selection = {});
  /// The same as a sum of stored arrays. It must not be initial, and nothing may be clipped.
  History::Terms terms_at(double t, Limit limit) {
    latest_read_ = std::max(latest_read_, t);
    return history_.terms_at(t, limit);
  }
  /// Collective. The same for a time that should lie between two breaks. If it strays, the solution
  /// between them is continued, so that the step under way sees a smooth problem.
  std::span<const double> within(double t, const Piece& piece, Limit limit,
                                 std::span<double> scratch, Selection selection = {});
  /// This rank's entries, each at a time that `admit` has passed.
  void sample(const StateData& state, std::span<const std::size_t> entries,
              std::span<const double> times, std::span<double> values);

  /// Collective. Writes du/dt as `within` finds u, at least at the `selection`.
  void slope(double t, const Piece& piece, Limit limit, std::span<double> out,
             Selection selection = {});
  /// The same as `sample` for du/dt.
  void sample_slopes(Limit limit, std::span<const std::size_t> entries,
                     std::span<const double> times, std::span<double> values);
  /// du/dt just after a restart, which serves until a step has been proposed. While it is empty,
  /// the slope of the initial history stands in.
  [[nodiscard]] Array& opening_slope() { return opening_slope_; }

  /// From now on, an entry that lies less than its own of `depths` below zero is read as zero.
  void clip_undershoots(Array depths) { depths_ = std::move(depths); }
  [[nodiscard]] bool clips() const { return depths_.data() != nullptr; }
  /// A whole state as it is read. The result may lie in `scratch`, and so may `u`.
  [[nodiscard]] std::span<const double> clipped(std::span<const double> u,
                                                std::span<double> scratch,
                                                Selection selection = {}) const;

  /// `time`, as read by `lag` at `state`, or else the nearest time that can be read.
  double admit(const Lag& lag, const StateData& state, double time) {
    return is_plain(lag, state.t, time) ? time : admit_doubtful(lag, state.t, time);
  }
  /// The same for many, in place.
  void admit(const Lag& lag, const StateData& state, std::span<double> times);
  /// Whether `lag` can read `time` at `t` as it is.
  static bool is_plain(const Lag& lag, double t, double time) {
    // All are read before any is tested, so that a loop over times has no branch.
    const bool is_past = t - time >= 0;
    const bool is_kept = t - time <= lag.longest;
    const bool is_known = time >= lag.earliest;
    return is_past && is_kept && is_known;
  }

  /// The times at which the past is not smooth, ascending.
  [[nodiscard]] std::span<const double> breaks() const { return breaks_; }
  void add_break(double t);

  /// The longest step in which no delay between these two can pass over the span between two
  /// declared jumps.
  [[nodiscard]] double step_within_jumps(double t, double shortest, double longest) const;

  /// Says which step is under way. What lies after `from` may still change.
  void begin_step(double from, double to);
  [[nodiscard]] double step_start() const { return step_start_; }
  [[nodiscard]] double step_length() const { return step_end_ - step_start_; }
  /// The latest time that this rank has read since then.
  [[nodiscard]] double latest_read() const { return latest_read_; }

  /// Writes or reads all but the history.
  void transfer(const Archive& archive);

 private:
  double admit_doubtful(const Lag& lag, double t, double time);
  [[nodiscard]] double clipped(double value, std::size_t entry) const {
    return value < 0 && clips() && value > -depths_[entry] ? 0 : value;
  }

  const System& system_;
  double tolerance_;
  Resolution resolution_;
  std::vector<double> jumps_;
  std::vector<double> breaks_;
  History history_;
  Faults& faults_;
  Array depths_;
  Array opening_slope_;
  double step_start_;
  double step_end_;
  double latest_read_ = -infinity;
  // The queries of a batch that the initial history answers.
  std::vector<std::span<double>> early_runs_;
  std::vector<std::size_t> early_entries_;
  std::vector<double> early_times_;
  std::vector<double> early_values_;
};

}  // namespace tarry
