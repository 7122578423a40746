#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "study/accuracy/ladder.hpp"
#include "study/accuracy/reports.hpp"
#include "study/accuracy/samples.hpp"
#include "study/run/interrupts.hpp"

namespace tarry::study {

/// Whether the steps are adaptive, and nothing has given their relative tolerance.
bool leaves_rtol_open(const Study& study, const model::Model& model);

/// Collective. One for the runs of `model`, if that has an accuracy.
std::optional<Ladder> ladder_for_runs(const Study& study, const model::Model& model);
std::optional<Ladder> ladder_for_runs(const Study& study, const model::ModelFile& file);

/// The runs that lead to one result: one on each rung of a ladder, or a single one on given cells.
/// The caller solves each job between `begin` and `stands`. Calls are collective.
class TrialRuns {
 public:
  using Make = std::function<std::unique_ptr<Job>(const std::optional<model::Rung>& rung,
                                                  const std::vector<Setting>& forced)>;

  TrialRuns(Make make, std::optional<Ladder> ladder);
  /// Of the study's own model.
  explicit TrialRuns(Study& study);

  /// The next job, which has started. It lasts until the next call. @throws InputError
  Job& begin();
  /// Whether its output is worth taking.
  [[nodiscard]] bool records() const { return records_; }
  /// Spares it following the observations of a job whose recorder does so. They must have finished
  /// before `stands`.
  void share(const RunStatistics& statistics);
  /// After the job has reached its end, or has `failed`: whether that is the result.
  bool stands(bool failed);
  /// Solves with no output until the ladder has settled. @throws Stopped, and as `begin` does.
  void settle(Interrupts& interrupts);

  [[nodiscard]] const std::optional<Ladder>& ladder() const { return ladder_; }
  /// Of the present job, if that has a domain. It adds to `warnings`.
  std::optional<SpaceSummary> summary(std::vector<std::string>& warnings);

  /// Before the first job: takes up the ladder in a checkpoint. Returns false if that is of a run
  /// to another end, which `change_end` must then follow once the first job has been restored.
  bool resume(const Archive& archive, double end);
  /// A result that met the accuracy goes on, after the rung before it has been run again. Other
  /// runs start anew. Either way the old output stays until a better one is certain.
  void change_end(Ladder fresh);
  /// Whether the present job is to go on from the checkpoint.
  [[nodiscard]] bool goes_on() const { return goes_on_; }
  /// Whether a job with no output must leave the checkpoint alone.
  [[nodiscard]] bool spares_output() const { return spares_output_; }
  /// With the present job. It does not read what `resume` has.
  void transfer(const Archive& archive);

 private:
  void make_job();
  void transfer_ladder(const Archive& archive, double& end);

  Make make_;
  std::optional<Ladder> ladder_;
  std::unique_ptr<Job> job_;
  std::optional<Samples> samples_;
  std::optional<Reports> reports_;
  SampledStates before_;
  Report report_before_;
  bool records_ = true;
  bool is_abandoned_ = false;
  bool is_resuming_ = false;
  bool goes_on_ = false;
  bool spares_output_ = false;
  std::optional<model::Rung> extended_;  ///< that of a checkpoint which is to run further
  double earlier_error_ = 0;             ///< up to that checkpoint
  double holds_until_ = 0;
};

}  // namespace tarry::study
