#pragma once

#include <span>
#include <string>
#include <unordered_map>
#include <vector>

#include "io/csv/rows.hpp"

namespace tarry {

/// The row of titles of a CSV file, and the units below it. It refuses with an `InputError`,
/// "SOURCE:LINE: cause".
class CsvHeader {
 public:
  /// Seeks the row that has the title `column`, and the separator that shows it.
  CsvHeader(std::string_view text, std::string source, const std::string& column);

  [[nodiscard]] const std::vector<std::string>& titles() const { return titles_; }
  /// The rows after the titles and the units.
  [[nodiscard]] CsvRows rows() const { return rows_; }

  /// The column with this title, or with this title and a unit; exactly or else in any letter case.
  [[nodiscard]] std::size_t column(const std::string& title) const;
  /// Of the columns that are not `values`, the one whose title most surely names the time, or the
  /// only one. A tie is refused, and so is an only one with a unit that is not of time.
  [[nodiscard]] std::size_t time_column(std::span<const std::size_t> values) const;

  /// "SOURCE:LINE: cause"
  [[nodiscard]] std::string message(std::size_t line, std::string_view cause) const;
  [[noreturn]] void refuse(std::size_t line, std::string_view cause) const;
  [[noreturn]] void refuse(std::string_view cause) const { refuse(line_, cause); }

 private:
  [[nodiscard]] std::string listed_titles(std::span<const std::size_t> columns) const;

  std::string source_;
  CsvRows rows_;
  std::size_t line_;
  std::vector<std::string> titles_;
  std::vector<std::string> units_;  ///< one for each title
  /// By the title in small letters, with its unit and without.
  std::unordered_map<std::string, std::vector<std::size_t>> columns_by_key_;
};

}  // namespace tarry
