#pragma once

#include <cstdint>
#include <initializer_list>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace tarry::model {

/// A part of a model file, which knows where it was written. Tables keep the file's order.
/// Every rank holds the same document, so whatever it refuses is an `InputError` on all of them.
struct Value {
  enum class Kind : std::uint8_t { number, text, flag, list, table };

  Kind kind = Kind::table;
  double number = 0;
  bool flag = false;
  std::string text;
  std::vector<Value> items;  ///< of a list or a table

  /// What is meant of a complex expression, where the entry is for a part of a complex unknown.
  enum class Part : std::uint8_t { whole, real, imaginary };
  Part part = Part::whole;

  std::string key;     ///< in its table
  std::string path;    ///< "boundary.u.left"
  std::string source;  ///< the file, or the option that set it
  int line = 0;        ///< 0 if it has none
  int last_line = 0;

  /// The entry `name` of a table, or null.
  [[nodiscard]] const Value* find(std::string_view name) const;
  /// The entry `name` of its table `table`, or null.
  [[nodiscard]] const Value* find(std::string_view table, std::string_view name) const;
  /// @throws InputError, which ends with `hint`, if the table has no such entry.
  [[nodiscard]] const Value& need(std::string_view name, std::string_view hint) const;
  /// The entries of the table `name`; none if it is absent.
  [[nodiscard]] std::span<const Value> entries_of(std::string_view name) const;

  // These refuse a value of another kind.
  [[nodiscard]] std::span<const Value> entries() const;
  [[nodiscard]] std::span<const Value> list() const;
  [[nodiscard]] const std::string& string() const;
  /// Refuses any key of this table that is not `known`.
  void allow(std::span<const std::string> known) const;
  void allow(std::initializer_list<std::string> known) const { allow(std::span(known)); }

  /// "model.toml:12"
  [[nodiscard]] std::string place() const;
  /// "model.toml:12: equations.u"
  [[nodiscard]] std::string where() const;
  /// Throws "WHERE `complaint`".
  [[noreturn]] void refuse(std::string_view complaint) const;
  /// Throws "WHERE: `fault`", with the line of byte `offset` of the text.
  [[noreturn]] void refuse_at(std::size_t offset, std::string_view fault) const;
  /// "a number", "a table", ...
  [[nodiscard]] std::string_view kind_name() const;
};

/// One that holds `text`, and has no place.
Value text_value(std::string_view text);

/// Gives `value` its path, and all its parts theirs.
void assign_paths(Value& value, const std::string& path);

}  // namespace tarry::model
