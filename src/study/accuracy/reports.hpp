#pragma once

#include <optional>
#include <vector>

#include "io/output_times.hpp"
#include "study/accuracy/trial.hpp"
#include "study/run/run_statistics.hpp"

namespace tarry::study {

/// What a run reports of its observations.
struct Report {
  /// Each is a time and the values then. The last of a whole run is at its end.
  std::vector<double> rows;
  /// The minimum, maximum and mean of each. Empty if they are not known.
  std::vector<double> statistics;
};

/// Takes the report of a rung, and compares it with that of the rung before. Calls are collective.
class Reports {
 public:
  Reports(Job& job, Report before);

  /// Before the first step or a restore: it will read these, and need not follow the curves itself.
  void share(const RunStatistics& statistics) { shared_ = &statistics; }
  /// For a monitor of the loop.
  void see_node(double t, std::span<const double> u);
  /// At the end of the run, after any shared statistics have finished.
  void finish();
  /// Each is relative to the largest value of its observation. Where that leaves it above the
  /// `accuracy`, it is relative to what a like change in the `states` would do, if that is more.
  std::vector<ObservedDistance> distances(double accuracy,
                                          std::span<const std::span<const double>> states);
  Report take() { return std::move(own_); }

  /// Leaves out the rows that the run has passed.
  void skip_past();
  void transfer(const Archive& archive);

 private:
  void add_row(double t);
  void take_rows_before(double limit);
  [[nodiscard]] bool peaks_at_start(std::size_t observation, expr::Op extreme, double sign) const;
  [[nodiscard]] ObservedDistance distance_of(std::size_t observation) const;
  std::vector<double> sensitivities(std::span<const std::span<const double>> states);

  Job& job_;
  std::size_t count_;  ///< of the observations
  OutputTimes times_;
  Report before_;
  Report own_;
  const RunStatistics* shared_ = nullptr;
  std::optional<RunStatistics> statistics_;
  bool has_skipped_ = false;
};

}  // namespace tarry::study
