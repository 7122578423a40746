#include "core/forwarded_options.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <sstream>

#include "core/petsc.hpp"

namespace tarry {
namespace {

/// PETSc's database is global, so this list of what is in it is too.
std::vector<const ForwardedOptions*> alive;

bool holds_word(const std::string& text, const std::string& word) {
  for (const char* before : {" ", "\"", "'"}) {
    for (const char* after : {" ", "\"", "'", ",", ":", ". "}) {
      if ((' ' + text + ' ').find(before + word + after) != std::string::npos) return true;
    }
  }
  return false;
}

}  // namespace

ForwardedOptions::ForwardedOptions(const std::vector<Setting>& settings) : settings_(settings) {
  static int made = 0;
  prefix_ = fmt::format("{}{}_", stem, made++);
  for (const Setting& setting : settings) {
    check(PetscOptionsSetValue(nullptr, copy_of(setting.name).c_str(),
                               setting.value.empty() ? nullptr : setting.value.c_str()));
    names_.push_back(setting.name);
  }
  alive.push_back(this);
}

ForwardedOptions::~ForwardedOptions() {
  std::erase(alive, this);
  for (const std::string& name : names_)
    static_cast<void>(PetscOptionsClearValue(nullptr, copy_of(name).c_str()));
}

std::vector<std::string> ForwardedOptions::used() const {
  std::vector<std::string> names;
  for (const std::string& name : names_) {
    PetscBool is_used = PETSC_FALSE;
    check(PetscOptionsUsed(nullptr, copy_of(name).substr(1).c_str(), &is_used));
    if (is_used == PETSC_TRUE) names.push_back(name);
  }
  return names;
}

std::vector<Setting> ForwardedOptions::under(const char* prefix) {
  for (const ForwardedOptions* options : alive) {
    if (prefix != nullptr && options->prefix_ == prefix) return options->settings_;
  }
  return {};
}

std::vector<Setting> ForwardedOptions::for_linear_solver(const char* prefix) {
  std::vector<Setting> found = under(prefix);
  std::erase_if(found, [](const Setting& setting) {
    return !is_for_linear_solver(setting.name) || only_prints(setting.name);
  });
  return found;
}

std::string ForwardedOptions::place_of(const std::string& complaint) {
  if (alive.empty()) return "";
  // Of equal suspects the last has outranked the others.
  const Setting* likeliest = nullptr;
  int most = 0;
  for (const Setting& setting : alive.back()->settings_) {
    const int evidence = (holds_word(complaint, setting.name) ? 1 : 0) +
                         (!setting.value.empty() && holds_word(complaint, setting.value) ? 2 : 0);
    if (evidence < most) continue;
    most = evidence;
    likeliest = &setting;
  }
  return likeliest == nullptr || likeliest->place.empty() ? "" : likeliest->place + ": ";
}

std::vector<Setting> global_options(const std::string& prefix) {
  char* text = nullptr;
  check(PetscOptionsGetAll(nullptr, &text));
  std::istringstream words(text);
  check(PetscFree(text));
  std::vector<Setting> all;
  for (std::string word; words >> word;) {
    if (is_option_name(word)) {
      all.push_back({word.substr(1), "", word, ""});
    } else if (!all.empty()) {
      all.back().value += (all.back().value.empty() ? "" : " ") + word;
    }
  }
  std::erase_if(all, [&](const Setting& setting) {
    return !setting.name.starts_with(prefix) || setting.name.starts_with(ForwardedOptions::stem);
  });
  for (Setting& setting : all) setting.name = "-" + setting.name.substr(prefix.size());
  return all;
}

}  // namespace tarry
