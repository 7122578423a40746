#include "core/archive.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <tarry/error.hpp>

namespace tarry {
namespace {

struct OtherVersion : InputError {
  using InputError::InputError;
};

}  // namespace

Archive Archive::part(std::string_view name) const {
  Archive inner = *this;
  inner.prefix_ = path_of(name) + '/';
  return inner;
}

void Archive::refuse(std::string_view complaint) const {
  throw InputError(store_->file() + ' ' + std::string(complaint));
}

void Archive::refuse_size(std::string_view name) const {
  refuse("is damaged: " + path_of(name) + " has the wrong size");
}

void Archive::require_version(std::string_view owner, int version) const {
  const std::string name = "versions/" + std::string(owner);
  int stored = is_reading() ? 1 : version;
  if (is_reading() ? has(name) : version != 1) value(name, stored);
  if (stored == version) return;
  throw OtherVersion(fmt::format("{} has version {} of {}, and this release reads version {}",
                                 store_->file(), stored, path_of(owner), version));
}

bool Archive::if_current(const std::function<bool()>& transfer) {
  try {
    return transfer();
  } catch (const OtherVersion&) {
    return false;
  }
}

void Archive::optional(std::string_view name, std::optional<double>& value) const {
  std::vector<double> list(value ? 1 : 0, value.value_or(0));
  numbers(name, list);
  value = list.empty() ? std::nullopt : std::optional(list[0]);
}

void Archive::numbers(std::string_view name, std::vector<double>& list, std::size_t width) const {
  store_->numbers(path_of(name), list);
  if (list.size() % width != 0) refuse_size(name);
}

void Archive::exactly(std::string_view name, std::span<double> list) const {
  std::vector<double> stored(list.begin(), list.end());
  numbers(name, stored);
  if (stored.size() != list.size()) refuse_size(name);
  std::ranges::copy(stored, list.begin());
}

bool Archive::matches(std::string_view name, const std::string& text) const {
  if (is_reading() && !has(name)) return false;
  std::string stored = text;
  this->text(name, stored);
  return stored == text;
}

}  // namespace tarry
