#pragma once

#include <filesystem>

#include "io/output_times.hpp"
#include "study/run/job.hpp"

namespace tarry::study {

/// When a run of `model` is observed.
OutputTimes observation_times(const model::Model& model, double longest_lag);
OutputTimes snapshot_times(const model::Model& model);

/// Collective. Refuses a job whose output from now on cannot fit in `folder`. With `overwrite` an
/// earlier run's files count as free. @throws InputError
void require_disk(const Job& job, const std::filesystem::path& folder, bool overwrite);

}  // namespace tarry::study
