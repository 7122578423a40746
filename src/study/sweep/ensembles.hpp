#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "study/study.hpp"

namespace tarry::study {

/// Collective. The ranges of a sweep, and after them the seeds, if it takes samples.
/// @throws InputError if the model has no noise to sample.
std::vector<ParameterRange> ranges_with_seeds(const Study& study, const SweepSettings& settings);

/// Gathers the rows of such a sweep, of which some may be missing, by all parameters but the seed.
std::vector<Ensemble> ensembles_of(std::span<const SweepResult::Row> rows);

}  // namespace tarry::study
