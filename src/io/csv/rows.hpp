#pragma once

#include <boost/token_functions.hpp>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace tarry {

/// `text` from its second line on. Lines end in LF, CRLF or CR.
std::string_view after_first_line(std::string_view text);

/// `text` without the spaces, of any width, at either end.
std::string_view without_spaces(std::string_view text);

/// Steps through the rows of CSV text, which must outlive it. Boost.Tokenizer splits them. A quoted
/// cell may hold separators and line ends. A space as the separator stands for any run of blanks.
class CsvRows {
 public:
  /// Where a row begins.
  struct Place {
    std::string_view text;  ///< from there to the end
    std::size_t line = 0;
  };

  CsvRows(Place first, char separator);

  /// Moves on by one row, and says whether that holds anything.
  bool read();
  /// Moves to the next row that is neither empty nor a comment, if there is one.
  bool next();

  /// Without the spaces around them. One that begins with a quote loses all its quotes. A row that
  /// is too long ends one cell beyond the limit.
  [[nodiscard]] std::span<const std::string> cells() const { return cells_; }
  [[nodiscard]] Place place() const { return place_; }
  [[nodiscard]] std::size_t line() const { return place_.line; }
  /// Whether a cell of the row opens a quote that nothing closes.
  [[nodiscard]] bool has_open_quote() const { return has_open_quote_; }
  [[nodiscard]] char separator() const { return separator_; }

 private:
  /// Says whether the row goes on.
  bool read_cell();

  Place place_;
  Place rest_;
  char separator_;
  std::string cell_ends_;
  boost::escaped_list_separator<char> split_quoted_;
  /// A quote within a plain cell is only a character, as in 5" of rain.
  boost::escaped_list_separator<char> split_plain_;
  bool has_open_quote_ = false;
  std::vector<std::string> cells_;
};

}  // namespace tarry
