#include "study/left_options.hpp"

#include <fmt/format.h>

#include <map>

#include <tarry/error.hpp>
#include <tarry/options.hpp>

#include "core/forwarded_options.hpp"
#include "core/petsc.hpp"
#include "core/text.hpp"
#include "core/viewer.hpp"

namespace tarry {

void check_log_viewer(const std::string& place) {
  if (auto option = Options().take("-log_view")) {
    option->label = place + option->label;
    const Viewer viewer(Comm(PETSC_COMM_SELF), *option);
  }
}

}  // namespace tarry

namespace tarry::study {
namespace {

bool is_read_at_shutdown(std::string_view name) {
  return starts_with_any(name, {"-log_view", "-options_left", "-options_view", "-memory_view",
                                "-malloc_", "-objects_dump", "-citations"});
}

/// The options in PETSc's database that nothing has read, or will read.
std::vector<std::string> left_on_command_line() {
  PetscInt count = 0;
  char** names = nullptr;
  char** values = nullptr;
  check(PetscOptionsLeftGet(nullptr, &count, &names, &values));
  std::vector<std::string> left;
  for (const std::string_view name : std::span(names, static_cast<std::size_t>(count))) {
    std::string option = fmt::format("-{}", name);
    if (!name.starts_with(ForwardedOptions::stem) && !is_read_at_shutdown(option))
      left.push_back(std::move(option));
  }
  check(PetscOptionsLeftRestore(nullptr, &count, &names, &values));
  return left;
}

}  // namespace

void pass_on_process_options(const Study& study, const Comm& comm, const Options& options) {
  if (!study.sets_process_options()) return;
  for (const Setting& left : options.unused()) {
    if (!is_read_at_shutdown(left.name)) continue;
    PetscBool is_given = PETSC_FALSE;
    check(PetscOptionsHasName(nullptr, nullptr, left.name.c_str(), &is_given));
    if (is_given == PETSC_TRUE) continue;
    check(PetscOptionsSetValue(nullptr, left.name.c_str(),
                               left.value.empty() ? nullptr : left.value.c_str()));
    if (left.name != "-log_view") continue;
    comm.on_root([&] { check_log_viewer(left.place.empty() ? "" : left.place + ": "); });
    check(PetscLogDefaultBegin());
  }
}

void warn_of_unused_options(Study& study, Options& options, bool has_solved) {
  options.note_forwarded();
  std::map<std::string, std::string> places;
  for (const Setting& left : options.unused()) {
    // A key of [solver] has a message of its own.
    const bool is_key = left.label != left.name;
    if (!is_key && !(study.sets_process_options() && is_read_at_shutdown(left.name)))
      places.emplace(left.name, left.place.empty() ? "" : left.place + ": ");
  }
  for (const std::string& name : left_on_command_line()) places.emplace(name, "");
  for (const auto& [name, place] : places) {
    // Those of objects within objects are read only by a solve, and on some ranks only.
    if (!has_solved && is_for_linear_solver(name)) continue;
    const std::string meant = nearest(name, options.known_names());
    const bool is_akin = !meant.empty() && meant[1] == name[1];
    study.warn(fmt::format("{}the option {} is not used{}", place, abridged(name),
                           is_akin ? fmt::format("; did you mean '{}'?", meant) : ""));
  }
}

}  // namespace tarry::study
