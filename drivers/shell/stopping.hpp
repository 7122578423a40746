#pragma once

#include <functional>
#include <string>

#include "shell/arguments.hpp"

namespace tarry::cli {

/// From now until the program ends, a signal to end asks for a stop instead.
void catch_signals();

/// For a study's `reason_to_stop`: such a signal, or --wall-time, which counts from now.
/// @throws InputError
std::function<std::string()> signal_or_wall_time(const Arguments& arguments);

}  // namespace tarry::cli
