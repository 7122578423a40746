#pragma once

// Checks on the options with one dash.

#include <span>
#include <string>

#include "shell/console.hpp"

namespace tarry::cli {

/// PETSc reads these files while it starts, and would answer a missing one with a trace.
/// @throws InputError
void require_options_files(std::span<const std::string> words);

/// Names the files and variables from which PETSc has taken options unasked.
void warn_of_hidden_options(const Console& console);

}  // namespace tarry::cli
