#pragma once

#include <filesystem>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <vector>

namespace tarry::cli {

using Json = nlohmann::ordered_json;

/// Runs `script` with the first Python that can, and returns the JSON object that it prints last.
/// That is TARRY_PYTHON if set, and else each python3 on PATH and then the system's. A script
/// passes an interpreter over by answering {"lacks": "what it lacks"}.
/// @throws Error, which says what each one lacks, if none serves.
Json ask_python(const std::filesystem::path& script, const std::vector<std::string>& words);

}  // namespace tarry::cli
