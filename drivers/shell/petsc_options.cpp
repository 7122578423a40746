#include "shell/petsc_options.hpp"

#include <fmt/format.h>
#include <petscsys.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <vector>

#include <tarry/error.hpp>
#include <tarry/text.hpp>

namespace tarry::cli {

void require_options_files(std::span<const std::string> words) {
  for (std::size_t i = 0; i < words.size(); ++i) {
    if (!words[i].starts_with("-options_file")) continue;
    if (i + 1 == words.size()) throw InputError(words[i] + " needs the name of a file");
    std::error_code ignored;
    if (access(words[i + 1].c_str(), R_OK) != 0 ||
        std::filesystem::is_directory(words[i + 1], ignored)) {
      throw InputError(fmt::format("{}: cannot read this {}", words[i + 1], words[i]));
    }
  }
}

void warn_of_hidden_options(const Console& console) {
  for (const char* variable : {"PETSC_OPTIONS", "PETSC_OPTIONS_YAML"}) {
    const char* options = std::getenv(variable);
    if (options != nullptr && *options != '\0')
      console.warn(fmt::format("the variable {} adds the options {}", variable, abridged(options)));
  }
  PetscBool skips_files = PETSC_FALSE;
  PetscCallAbort(PETSC_COMM_SELF,
                 PetscOptionsGetBool(nullptr, nullptr, "-skip_petscrc", &skips_files, nullptr));
  if (skips_files == PETSC_TRUE) return;
  std::vector<std::filesystem::path> files{".petscrc", "petscrc"};
  if (const char* home = std::getenv("HOME")) files.push_back(home / files[0]);
  for (const std::filesystem::path& file : files) {
    std::error_code error;
    if (std::filesystem::file_size(file, error) == 0 || error) continue;
    console.warn(
        fmt::format("PETSc adds the options in {}; -skip_petscrc leaves them out", file.string()));
  }
}

}  // namespace tarry::cli
