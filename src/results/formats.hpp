#pragma once

// Results as the text of the files that docs/output.md describes.

#include <string>

#include <tarry/results.hpp>

namespace tarry::results {

/// summary.json, for each result whose study writes a folder.
template <class Result>
std::string summary_json(const Result& result);

std::string convergence_csv(const ConvergenceResult& result);
std::string roots_csv(const RootsSummary& summary);

/// A row of a sweep, for sending to another rank, and back.
std::string encoded(const SweepResult::Row& row);
SweepResult::Row decoded_row(const std::string& text);

}  // namespace tarry::results
