#pragma once

// For a program that takes options from its users.

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace tarry {

/// Whether `word` is like -ts_view, and not like -1.5 or --json.
bool is_option_name(std::string_view word);

// These read a number as tarry reads that of an option. They throw an `InputError` that begins
// with `label`.
double positive_number(const std::string& text, const std::string& label);
std::int64_t whole_number(const std::string& text, const std::string& label, std::int64_t least,
                          std::int64_t most);

/// PETSc opens the viewer of -log_view only on shutting down, when a fault would cost the log of a
/// whole run. This tries it now. Call it on one rank.
/// @throws InputError, which begins with `place`.
void check_log_viewer(const std::string& place = "");

struct MethodInfo {
  std::string name;  ///< for -ts_type
  std::string title;
  int least_order = 1;
  int most_order = 1;
  bool needs_fixed_steps = false;
};

/// Every method, with those that the program has registered.
std::vector<MethodInfo> available_methods();
/// What -phi_type takes: "auto", and then the engines in order of preference.
std::vector<std::string> engine_names();

}  // namespace tarry
