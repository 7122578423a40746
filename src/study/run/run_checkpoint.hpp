#pragma once

#include "io/run_folder.hpp"
#include "study/accuracy/trial_runs.hpp"
#include "study/run/recorder.hpp"

namespace tarry::study {

// A run in the checkpoint of its folder. All are collective. `job` is the present one of `trials`,
// and has no `recorder` if it has no output.

void save_run(Job& job, TrialRuns& trials, Recorder* recorder, const RunFolder& folder);
/// It changes no file. @throws InputError if the run cannot go on with this model.
void restore_run(Job& job, TrialRuns& trials, Recorder* recorder, const RunFolder& folder);
/// Has `trials` begin where the checkpoint stands. @throws InputError as `restore_run` does.
void resume_trials(const Study& study, TrialRuns& trials, const RunFolder& folder);

}  // namespace tarry::study
