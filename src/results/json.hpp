#pragma once

// What the sources of this folder share. No other folder handles JSON but as text.

#include <nlohmann/json.hpp>

#include <tarry/results.hpp>

namespace tarry::results {

using Json = nlohmann::ordered_json;

Json json_of(const SweepResult::Row& row);
/// The reverse. @throws Json::exception if `json` is no row.
SweepResult::Row row_in(const Json& json);

/// One line, with its end.
std::string line_of(const Json& json);

}  // namespace tarry::results
