#include <fmt/format.h>

#include <tarry/error.hpp>

#include "io/checkpoint/checkpoint.hpp"
#include "study/broadcast.hpp"
#include "study/output_folder.hpp"
#include "study/run/advance.hpp"
#include "study/run/output_plan.hpp"
#include "study/run/pace_watch.hpp"
#include "study/run/run_checkpoint.hpp"
#include "study/run/run_summary.hpp"

namespace tarry::study {
namespace {

/// Makes the folder ready for the first step. A kill at any point of this leaves it fit to restart.
void prepare(const RunFolder& folder, Job& job, Recorder& recorder, Study& study) {
  const bool goes_on = folder.holds(checkpoint_name);
  if (goes_on) {
    restore_run(job, recorder, folder);
    require_disk(job, folder.path(), false);
  }
  if (!goes_on || !recorder.lost_files().empty()) save_run(job, recorder, folder);
  recorder.open();
  folder.remove("summary.json");
  folder.write("model.toml", job.text_as_run());
  for (const auto& file : recorder.lost_files()) {
    study.warn(fmt::format("{} is gone, so it begins again at t = {:.9g}", file.string(),
                           job.loop().time()));
  }
  if (const auto until = recorder.statistics().rows_until()) {
    study.warn(
        fmt::format("the checkpoint has no statistics before t = {:.9g}, so they come from the "
                    "rows up to there",
                    *until));
  }
}

/// Runs to the end, with a checkpoint now and then.
/// @throws as `advance` does.
void solve(Job& job, Recorder& recorder, const std::optional<RunFolder>& folder, Study& study,
           const RunSettings& settings) {
  Integrator& loop = job.loop();
  const bool shows_progress =
      study.comm().is_root() && settings.on_progress && !loop.settings().prints_steps;
  job.measure_errors();
  PaceWatch pace(job.model().end);
  bool has_stepped = false;
  loop.add_monitor(
      [&, start = loop.time(), earlier_steps = loop.steps()](double t, std::span<const double> u) {
        if (loop.steps() > earlier_steps && !std::exchange(has_stepped, true))
          job.warn_of_options();
        if (const auto warning = pace.see(t, loop.steps()); warning && loop.settings().adaptive)
          study.warn(*warning);
        recorder.keep_up(t, u);
        if (shows_progress) settings.on_progress(start, t, job.model().end);
      });
  std::function<void()> save;
  if (folder) save = [&] { save_run(job, recorder, *folder); };
  Interrupts interrupts(settings.reason_to_stop);
  advance(job, interrupts, save);
}

/// Records the end of the run, however early it has come. Returns what has ended it early.
std::exception_ptr solve_and_record(Job& job, Recorder& recorder,
                                    const std::optional<RunFolder>& folder, Study& study,
                                    const RunSettings& settings) {
  try {
    solve(job, recorder, folder, study, settings);
  } catch (const Stopped&) {
    recorder.break_off();
    return std::current_exception();
  } catch (const MemoryShort&) {
    recorder.break_off();
    return std::current_exception();
  } catch (const SolveError&) {
    // After any other failure the state may be ruined, and the last checkpoint is worth more.
    if (folder && job.loop().is_at_step_limit()) save_run(job, recorder, *folder);
    recorder.finish();
    return std::current_exception();
  }
  recorder.finish();
  if (folder) save_run(job, recorder, *folder);
  return nullptr;
}

/// Collective. `rows` are as `Recorder::kept_rows`.
void add_series(const Comm& comm, std::vector<double> rows, RunResult& result) {
  broadcast(comm, rows);
  for (auto entry = rows.begin(); entry != rows.end();) {
    result.times.push_back(*entry++);
    for (Observed& observed : result.observations) observed.series.push_back(*entry++);
  }
}

RunResult run(Study study, const RunSettings& settings) {
  const Output& output = settings.output;
  std::optional<RunFolder> folder = folder_to_restart(study, output, checkpoint_name);
  Job job(study, study.file());
  job.loop().try_first_step(job.model().end);
  if (!folder && writes(output)) {
    require_disk(job, output.folder.value_or("."), output.mode == Output::Mode::overwrite);
    folder = open_folder(study, output, job.model());
  }
  Recorder recorder(job, folder ? std::optional(folder->path()) : std::nullopt,
                    settings.keeps_series);
  if (folder) prepare(*folder, job, recorder, study);
  job.warn_of_model();

  RunResult result;
  result.title = study.heading(job.model());
  std::exception_ptr early_end;
  try {
    early_end = solve_and_record(job, recorder, folder, study, settings);
  } catch (const CollectiveError& error) {
    result.outcome = Outcome::of(error);
    result.t = job.loop().time();
    result.has_summary = false;
    study.report(result, settings);
    throw;
  }
  static_cast<RunSummary&>(result) = summary_of(job, recorder);
  if (settings.keeps_series) add_series(study.comm(), recorder.kept_rows(), result);
  try {
    if (early_end) std::rethrow_exception(early_end);
  } catch (const CollectiveError& error) {
    result.outcome = Outcome::of(error);
    conclude(study, folder, result, settings);
    throw;
  }
  conclude(study, folder, result, settings);
  return result;
}

}  // namespace
}  // namespace tarry::study

tarry::RunResult tarry::Model::run(const RunSettings& settings) const {
  return study::run({*file_, settings}, settings);
}
