#pragma once

#include <string>
#include <vector>

#include "core/options.hpp"

namespace tarry {

/// Copies of options in PETSc's database, under a prefix of their own, for as long as it lives.
class ForwardedOptions {
 public:
  static constexpr std::string_view stem = "tarry_";

  explicit ForwardedOptions(const std::vector<Setting>& settings);
  ~ForwardedOptions();
  ForwardedOptions(const ForwardedOptions&) = delete;
  ForwardedOptions& operator=(const ForwardedOptions&) = delete;

  [[nodiscard]] const char* prefix() const { return prefix_.c_str(); }
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  /// The original names of those that PETSc has read.
  [[nodiscard]] std::vector<std::string> used() const;

  /// Those that are in the database under `prefix`, of which a later one outranks an earlier.
  [[nodiscard]] static std::vector<Setting> under(const char* prefix);
  /// Of those, the ones that may change a linear solve.
  [[nodiscard]] static std::vector<Setting> for_linear_solver(const char* prefix);

  /// Where the user wrote the option that PETSc's `complaint` is about, as "model.toml:12: ". It is
  /// empty for the command line.
  [[nodiscard]] static std::string place_of(const std::string& complaint);

 private:
  [[nodiscard]] std::string copy_of(const std::string& name) const {
    return "-" + prefix_ + name.substr(1);
  }

  std::string prefix_;
  std::vector<std::string> names_;
  std::vector<Setting> settings_;
};

/// The options in PETSc's database that begin with `prefix`, without it. None counts as read.
std::vector<Setting> global_options(const std::string& prefix);

}  // namespace tarry
