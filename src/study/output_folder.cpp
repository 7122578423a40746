#include "study/output_folder.hpp"

#include <fmt/format.h>

#include <tarry/error.hpp>

namespace tarry::study {
namespace {

void protect_inputs(const Study& study, const Output& output, const model::Model& model) {
  const std::filesystem::path& folder = *output.folder;
  if (RunFolder::would_remove(folder, study.source())) {
    throw InputError(fmt::format("{}: the run would write over this model; name another folder",
                                 study.source()));
  }
  if (output.mode != Output::Mode::overwrite) return;
  for (const model::Unknown& unknown : model.unknowns) {
    if (unknown.samples && RunFolder::would_remove(folder, unknown.samples->file)) {
      unknown.history->refuse(
          fmt::format("comes from {}, which overwriting would remove; name another folder",
                      unknown.samples->file));
    }
  }
}

}  // namespace

void check_folder(const Study& study, const Output& output, const model::Model& model) {
  if (output.mode == Output::Mode::restart)
    throw InputError("only a run or a sweep can restart, and it needs the name of its folder");
  if (output.mode == Output::Mode::overwrite && !output.folder)
    throw InputError("an output that overwrites needs the name of a folder");
  if (!output.folder) return;
  if (output.mode == Output::Mode::numbered)
    throw InputError("a numbered output folder is named after the model, so give it no name");
  study.comm().on_root([&] { protect_inputs(study, output, model); });
  if (output.mode == Output::Mode::create)
    RunFolder::require_vacant(study.comm(), *output.folder, output.overwrite_name,
                              output.restart_name);
}

std::optional<RunFolder> open_folder(const Study& study, const Output& output,
                                     const model::Model& model) {
  if (!writes(output)) return std::nullopt;
  check_folder(study, output, model);
  return RunFolder(study.comm(), output.folder, std::filesystem::path(study.source()).stem(),
                   output.mode == Output::Mode::overwrite);
}

std::optional<RunFolder> folder_to_restart(const Study& study, const Output& output,
                                           const std::string& needed) {
  if (output.mode != Output::Mode::restart || !output.folder) return std::nullopt;
  return RunFolder::reopen(study.comm(), *output.folder, needed);
}

void write_model(const RunFolder& folder, model::ModelFile file) {
  file.make_paths_absolute();
  folder.write("model.toml", file.text());
}

}  // namespace tarry::study
