#pragma once

#include "io/run_folder.hpp"
#include "study/run/recorder.hpp"

namespace tarry::study {

// A run in the checkpoint of its folder. Both are collective.

void save_run(Job& job, Recorder& recorder, const RunFolder& folder);
/// It changes no file. @throws InputError if the run cannot go on with this model.
void restore_run(Job& job, Recorder& recorder, const RunFolder& folder);

}  // namespace tarry::study
