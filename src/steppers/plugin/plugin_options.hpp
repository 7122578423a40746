#pragma once

#include <fmt/format.h>

#include <map>
#include <string>
#include <vector>

#include <tarry/error.hpp>
#include <tarry/plugin.hpp>

#include "core/options.hpp"

namespace tarry {

/// The options that a plug-in declares. All count as used, whether or not it asks for them.
class PluginOptions final : public plugin::Options {
 public:
  PluginOptions(const plugin::Method& method, tarry::Options& options) : method_(method.name) {
    for (const plugin::Option& option : method.options) {
      const std::string name = fmt::format("-ts_{}_{}", method.name, option.name);
      settings_[option.name] =
          options.take(name).value_or(Setting{name, option.fallback, "the default of " + name, ""});
    }
  }

  [[nodiscard]] double number(const std::string& name) const override { return at(name).number(); }
  [[nodiscard]] std::int64_t whole(const std::string& name, std::int64_t least,
                                   std::int64_t most) const override {
    return at(name).whole(least, most);
  }
  [[nodiscard]] bool flag(const std::string& name) const override { return at(name).flag(); }
  [[nodiscard]] std::size_t choice(const std::string& name,
                                   const std::vector<std::string>& choices) const override {
    return at(name).choice(choices);
  }
  void refuse(const std::string& name, const std::string& complaint) const override {
    at(name).refuse(complaint);
  }

  /// Each name and value, after a comma.
  [[nodiscard]] std::string describe() const {
    std::string text;
    for (const auto& [name, setting] : settings_)
      text += fmt::format(", {}{}{}", name, setting.value.empty() ? "" : " ", setting.value);
    return text;
  }

 private:
  [[nodiscard]] const Setting& at(const std::string& name) const {
    const auto found = settings_.find(name);
    if (found != settings_.end()) return found->second;
    throw InputError(fmt::format(
        "the method {} reads the option '{}', which is not in its Method::options", method_, name));
  }

  std::string method_;
  std::map<std::string, Setting> settings_;
};

}  // namespace tarry
