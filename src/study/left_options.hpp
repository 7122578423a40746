#pragma once

// What becomes of the options that a study has not read.

#include "study/study.hpp"

namespace tarry::study {

/// Collective. If the study may, it hands to the process those of `options` that PETSc reads as it
/// shuts down. No other option ever outlives its study. @throws InputError
void pass_on_process_options(const Study& study, const Comm& comm, const Options& options);

/// Of `options` and of the command line. Before a solve, those of linear solvers may yet be read.
void warn_of_unused_options(Study& study, Options& options, bool has_solved);

}  // namespace tarry::study
