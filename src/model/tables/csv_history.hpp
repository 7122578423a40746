#pragma once

#include <map>
#include <span>
#include <string>

#include "model/model.hpp"
#include "model/value.hpp"

namespace tarry::model {

/// "FILE:LINE: cause" for each unknown, by its index, whose history begins after a gap in its file.
using HistoryGaps = std::map<std::size_t, std::string>;

/// Collective. Gives the unknowns that `entries` of [history] name the curves through their columns
/// of CSV files. Entries with the same file and time are read in one pass. @throws InputError
HistoryGaps read_csv_histories(Model& model, const ModelFile& file,
                               std::span<const Value* const> entries);

/// Refuses a gap that a constant delay reaches. Whether another delay does shows only in the run,
/// which then stops, so that earns a warning. It needs all formulas of the model.
void check_gaps(Model& model, const HistoryGaps& gaps);

}  // namespace tarry::model
