#pragma once

#include <cstdint>
#include <initializer_list>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <tarry/options.hpp>

namespace tarry {

/// Whether an option asks for a monitor or a viewer, and so leaves the solution as it is.
bool only_prints(std::string_view name);
/// Whether an option's name is like those of a KSP, or of an object within one.
bool is_for_linear_solver(std::string_view name);

/// One option's value, with what a message about it needs. Conversions throw `InputError`.
struct Setting {
  std::string name;  ///< As PETSc spells it: "-ts_rtol".
  std::string value;
  std::string label;  ///< As the user wrote it: "-ts_rtol", or "rtol" in a model file.
  std::string place;  ///< "model.toml:12", or empty on the command line.

  [[nodiscard]] double number() const;
  [[nodiscard]] double positive() const;
  [[nodiscard]] std::int64_t whole(std::int64_t least, std::int64_t most) const;
  [[nodiscard]] bool flag() const;
  /// The index of the value among `choices`.
  [[nodiscard]] std::size_t choice(std::span<const std::string> choices) const;
  /// Throws "PLACE: LABEL `complaint`".
  [[noreturn]] void refuse(std::string_view complaint) const;
};

class ForwardedOptions;

/// The options of one solver: its own, outranked by PETSc's global database (the command line).
/// Values are converted here and not by PETSc, so that a bad one gets a message and no trace.
class Options {
 public:
  /// Adds an option, which outranks those added before.
  void set(Setting setting);
  /// Adds an option that outranks even the command line.
  void force(Setting setting) { forced_.push_back(std::move(setting)); }
  /// Adds the options in a string such as "-ts_type expadams -ts_view".
  void insert(std::string_view text, const std::string& place = "");
  /// Makes this solver answer to "-PREFIXts_type" in the global database.
  void set_prefix(std::string prefix) { prefix_ = std::move(prefix); }

  /// The highest-ranking option with any of these names. This object, and no copy of it, counts
  /// them all as used from now on. The command line keeps its values, and PETSc notes that the
  /// process has used them, as -options_left expects.
  std::optional<Setting> take(std::initializer_list<std::string_view> names);
  std::optional<Setting> take(std::string_view name) { return take({name}); }
  bool take_flag(std::string_view name);

  /// The prefix for the PETSc objects inside this solver, under which they find the options that
  /// had not been read at the first call. So an inner TS never sees tarry's -ts_type.
  const char* forward();
  /// Whether any option has been passed on that an inner object might read.
  [[nodiscard]] bool has_forwarded() const;
  /// Counts as used those that the inner objects have read.
  void note_forwarded();

  /// This solver's own options that nothing has asked for.
  [[nodiscard]] std::vector<Setting> unused() const;
  /// What it has taken from the global database, and what a linear solver may yet take.
  [[nodiscard]] std::vector<Setting> taken_from_command_line() const;
  /// Every name that has been asked for, to suggest in place of a misspelt one.
  [[nodiscard]] const std::vector<std::string>& known_names() const { return known_; }

 private:
  std::optional<Setting> take_global(std::string_view name);

  struct Entry {
    Setting setting;
    bool used = false;
  };
  std::vector<Entry> own_;
  std::vector<Setting> taken_;
  std::vector<std::string> known_;
  std::string prefix_;
  std::vector<Setting> forced_;
  std::shared_ptr<ForwardedOptions> forwarded_;
};

}  // namespace tarry
