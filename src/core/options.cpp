#include "core/options.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <cmath>
#include <iomanip>
#include <sstream>

#include <tarry/error.hpp>

#include "core/forwarded_options.hpp"
#include "core/limits.hpp"
#include "core/petsc.hpp"
#include "core/text.hpp"

namespace tarry {
namespace {

/// An option that a type of preconditioner needs, at whatever depth it is chosen.
struct Companion {
  const char* type;
  const char* option;
  const char* value;
};

constexpr std::array<Companion, 3> companions{
    {// On an unsymmetric matrix, ICC can search for ever for a shift that makes it positive
     // definite.
     {"icc", "factor_shift_type", "nonzero"},
     // Coarse matrices come from the fine one that has entries, since no DM computes them.
     {"mg", "mg_galerkin", "both"},
     {"mg", "use_amat", "false"}}};

std::vector<Setting> with_safe_defaults(const std::vector<Setting>& given) {
  constexpr std::string_view type = "type";
  std::vector<Setting> all;
  for (const Setting& setting : given) {
    if (!setting.name.ends_with("pc_type")) continue;
    const std::string stem = setting.name.substr(0, setting.name.size() - type.size());
    for (const Companion& companion : companions) {
      const std::string name = stem + companion.option;
      if (setting.value == companion.type)
        all.push_back({name, companion.value, name, setting.place});
    }
  }
  all.insert(all.end(), given.begin(), given.end());
  return all;
}

}  // namespace

bool is_option_name(std::string_view word) {
  return word.size() > 1 && word[0] == '-' &&
         std::isalpha(static_cast<unsigned char>(word[1])) != 0;
}

double positive_number(const std::string& text, const std::string& label) {
  return Setting{"", text, label, ""}.positive();
}

std::int64_t whole_number(const std::string& text, const std::string& label, std::int64_t least,
                          std::int64_t most) {
  return Setting{"", text, label, ""}.whole(least, most);
}

bool only_prints(std::string_view name) {
  return std::ranges::any_of(
      std::array{"_view", "_monitor", "_converged_reason", "_converged_rate"},
      [&](const char* part) { return name.find(part) != std::string_view::npos; });
}

bool is_for_linear_solver(std::string_view name) {
  return starts_with_any(name, {"-ksp_", "-pc_", "-sub_", "-mg_", "-mat_", "-redundant_",
                                "-fieldsplit_", "-dm_mat_type"});
}

void Setting::refuse(std::string_view complaint) const {
  throw InputError(fmt::format("{}{}{} {}", place, place.empty() ? "" : ": ", label, complaint));
}

double Setting::number() const {
  if (value.empty()) refuse("needs a number");
  double result = 0;
  const bool has_plus = value.starts_with('+') && !value.starts_with("+-");
  const char* last = value.data() + value.size();
  const auto [stop, error] = std::from_chars(value.data() + (has_plus ? 1 : 0), last, result);
  if (error != std::errc() || stop != last || !std::isfinite(result)) {
    refuse(fmt::format("must be a finite number, not '{}'", abridged(value)));
  }
  return result;
}

double Setting::positive() const {
  const double result = number();
  if (result <= 0) refuse(fmt::format("must be positive, not {}", value));
  return result;
}

std::int64_t Setting::whole(std::int64_t least, std::int64_t most) const {
  const double result = number();
  if (result != std::floor(result) || result < static_cast<double>(least) ||
      result > static_cast<double>(most)) {
    refuse(fmt::format("must be a whole number from {} to {}, not {}", least, most, value));
  }
  return static_cast<std::int64_t>(result);
}

bool Setting::flag() const {
  for (const char* yes : {"", "1", "true", "yes", "on"}) {
    if (value == yes) return true;
  }
  for (const char* no : {"0", "false", "no", "off"}) {
    if (value == no) return false;
  }
  refuse(fmt::format("takes no value but true or false, not '{}'", abridged(value)));
}

std::size_t Setting::choice(std::span<const std::string> choices) const {
  const auto found = std::ranges::find(choices, value);
  if (found == choices.end()) {
    refuse(fmt::format("'{}' is not known{}", abridged(value), suggestion(value, choices)));
  }
  return static_cast<std::size_t>(found - choices.begin());
}

void Options::set(Setting setting) { own_.push_back({std::move(setting)}); }

void Options::insert(std::string_view text, const std::string& place) {
  std::istringstream words{std::string(text)};
  bool wants_value = false;
  std::size_t count = 0;
  for (std::string word; words >> std::quoted(word);) {
    const auto refuse = [&](std::string_view complaint) {
      Setting{"", "", fmt::format("'{}'", abridged(word)), place}.refuse(complaint);
    };
    if (is_option_name(word)) {
      if (word.find('=') != std::string::npos)
        refuse("takes its value after a space, not after '='");
      const auto is_plain = [](unsigned char c) {
        return std::isalnum(c) != 0 || c == '_' || c == '-';
      };
      if (word.size() > limits::key_bytes || !std::ranges::all_of(word, is_plain))
        refuse("is not the name of an option");
      if (++count > limits::options)
        refuse(fmt::format("is beyond the {} options that one string may hold", limits::options));
      set({word, "", word, place});
      wants_value = true;
    } else if (wants_value) {
      own_.back().setting.value = word;
      wants_value = false;
    } else {
      refuse("is not an option; options start with one dash, as in -ts_rtol 1e-8");
    }
  }
}

std::optional<Setting> Options::take_global(std::string_view name) {
  const std::string spelt = fmt::format("-{}{}", prefix_, name.substr(1));
  const char* value = nullptr;
  PetscBool found = PETSC_FALSE;
  check(PetscOptionsFindPair(nullptr, nullptr, spelt.c_str(), &value, &found));
  if (found == PETSC_FALSE) return std::nullopt;
  Setting setting{std::string(name), value != nullptr ? value : "", spelt, ""};
  if (std::ranges::count(taken_, name, &Setting::name) == 0) taken_.push_back(setting);
  return setting;
}

std::optional<Setting> Options::take(std::initializer_list<std::string_view> names) {
  std::optional<Setting> best;
  for (Entry& entry : own_) {
    if (std::ranges::count(names, entry.setting.name) == 0) continue;
    entry.used = true;
    best = entry.setting;
  }
  for (const std::string_view name : names) {
    if (std::ranges::count(known_, name) == 0) known_.emplace_back(name);
    if (auto global = take_global(name)) best = std::move(global);
  }
  for (const Setting& setting : forced_) {
    if (std::ranges::count(names, setting.name) > 0) best = setting;
  }
  return best;
}

const char* Options::forward() {
  if (!forwarded_) {
    std::vector<Setting> left = unused();
    for (Setting& setting : global_options(prefix_)) {
      if (std::ranges::count(known_, setting.name) == 0) left.push_back(std::move(setting));
    }
    // An inner TS would read these, but only TSSolve acts on them, and tarry takes single steps.
    std::erase_if(left, [](const Setting& setting) {
      return starts_with_any(setting.name,
                             {"-ts_monitor", "-ts_save_trajectory", "-ts_trajectory"});
    });
    forwarded_ = std::make_shared<ForwardedOptions>(with_safe_defaults(left));
  }
  return forwarded_->prefix();
}

bool Options::has_forwarded() const {
  return forwarded_ && std::ranges::any_of(forwarded_->names(), [](const std::string& name) {
           return !name.starts_with("-log_");
         });
}

void Options::note_forwarded() {
  if (!forwarded_) return;
  for (const std::string& name : forwarded_->used()) take(name);
}

bool Options::take_flag(std::string_view name) {
  const auto setting = take(name);
  return setting && setting->flag();
}

std::vector<Setting> Options::taken_from_command_line() const {
  std::vector<Setting> taken = taken_;
  if (!forwarded_) return taken;
  // The objects within a preconditioner read theirs only in a solve, and on some ranks only.
  for (Setting& setting : global_options(prefix_)) {
    if (is_for_linear_solver(setting.name) &&
        std::ranges::count(taken, setting.name, &Setting::name) == 0)
      taken.push_back(std::move(setting));
  }
  return taken;
}

std::vector<Setting> Options::unused() const {
  std::vector<Setting> left;
  for (const Entry& entry : own_) {
    if (!entry.used) left.push_back(entry.setting);
  }
  return left;
}

}  // namespace tarry
