#include "study/run/run_checkpoint.hpp"

#include <fmt/format.h>

#include "io/checkpoint/checkpoint.hpp"

namespace tarry::study {
namespace {

void transfer(const Archive& archive, Job& job, Recorder& recorder) {
  if (model::ErrorMeter* meter = job.simulation().error_meter()) {
    double worst = meter->errors().worst;
    archive.value("output/worst_error", worst);
    meter->count_earlier(worst);
  }
  recorder.transfer(archive.part("output"));
}

}  // namespace

void save_run(Job& job, Recorder& recorder, const RunFolder& folder) {
  save_checkpoint(job.loop(), folder.path() / checkpoint_name,
                  [&](const Archive& archive) { transfer(archive, job, recorder); });
}

void restore_run(Job& job, Recorder& recorder, const RunFolder& folder) {
  restore_checkpoint(job.loop(), folder.path() / checkpoint_name, [&](const Archive& archive) {
    if (!archive.has("output/rows")) {
      archive.refuse(
          "was written by a program of your own; start a new run from it with history = { run = "
          "\"DIR\" }");
    }
    const double t = job.loop().time();
    if (job.model().end < t - job.loop().system().resolution()(t)) {
      archive.refuse(
          fmt::format("is at t = {:.9g}, which is after time.end = {:.9g}", t, job.model().end));
    }
    transfer(archive, job, recorder);
  });
}

}  // namespace tarry::study
