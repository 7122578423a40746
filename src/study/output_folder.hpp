#pragma once

// The folder that an `Output` asks for. All but `writes` are collective.

#include <optional>
#include <string>

#include "io/run_folder.hpp"
#include "results/formats.hpp"
#include "study/study.hpp"

namespace tarry::study {

inline bool writes(const Output& output) {
  return output.folder || output.mode != Output::Mode::create;
}

/// Refuses now what `open_folder` would, for a study that writes only at its end.
void check_folder(const Study& study, const Output& output, const model::Model& model);
/// A new folder, if one is asked for.
/// @throws InputError also if taking it would remove the model's file or one of its histories.
std::optional<RunFolder> open_folder(const Study& study, const Output& output,
                                     const model::Model& model);
/// The folder to go on in from the file `needed`, if a restart is asked for.
std::optional<RunFolder> folder_to_restart(const Study& study, const Output& output,
                                           const std::string& needed);

/// Stores `file` as model.toml, in a form that can be read from anywhere.
void write_model(const RunFolder& folder, model::ModelFile file);

/// Reports the result of a study that has ended, and stores it as summary.json.
template <class Result>
void conclude(const Study& study, const std::optional<RunFolder>& folder, Result& result,
              const RecordedSettings<Result>& settings) {
  if (folder) result.folder = folder->path();
  study.report(result, settings);
  if (folder) folder->write("summary.json", results::summary_json(result));
}

}  // namespace tarry::study
