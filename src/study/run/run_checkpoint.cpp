#include "study/run/run_checkpoint.hpp"

#include <fmt/format.h>

#include "io/checkpoint/checkpoint.hpp"
#include "io/checkpoint/checkpoint_reader.hpp"

namespace tarry::study {
namespace {

constexpr std::string_view trials_part = "accuracy";

void transfer(const Archive& archive, Job& job, TrialRuns& trials, Recorder* recorder) {
  trials.transfer(archive.part(trials_part));
  if (recorder == nullptr) return;
  if (model::ErrorMeter* meter = job.simulation().error_meter()) {
    double worst = meter->errors().worst;
    archive.value("output/worst_error", worst);
    meter->count_earlier(worst);
  }
  recorder->transfer(archive.part("output"));
}

}  // namespace

void save_run(Job& job, TrialRuns& trials, Recorder* recorder, const RunFolder& folder) {
  save_checkpoint(job.loop(), folder.path() / checkpoint_name,
                  [&](const Archive& archive) { transfer(archive, job, trials, recorder); });
}

void restore_run(Job& job, TrialRuns& trials, Recorder* recorder, const RunFolder& folder) {
  restore_checkpoint(job.loop(), folder.path() / checkpoint_name, [&](const Archive& archive) {
    if (recorder != nullptr && !archive.has("output/rows")) {
      archive.refuse(
          "was written by a program of your own; start a new run from it with history = { run = "
          "\"DIR\" }");
    }
    const double t = job.loop().time();
    if (job.model().end < t - job.loop().system().resolution()(t)) {
      archive.refuse(
          fmt::format("is at t = {:.9g}, which is after time.end = {:.9g}", t, job.model().end));
    }
    transfer(archive, job, trials, recorder);
  });
}

void resume_trials(const Study& study, TrialRuns& trials, const RunFolder& folder) {
  const std::optional<Ladder> fresh = trials.ladder();
  CheckpointReader reader(study.comm(), folder.path() / checkpoint_name);
  const double end = fresh ? model::read_model(study.file()).end : 0;
  if (trials.resume(Archive(reader).part(trials_part), end)) return;
  // Another model must be refused before any trial.
  restore_run(trials.begin(), trials, nullptr, folder);
  trials.change_end(fresh.value());
}

}  // namespace tarry::study
