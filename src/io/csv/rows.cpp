#include "io/csv/rows.hpp"

#include <algorithm>

#include "core/limits.hpp"
#include "core/unicode.hpp"

namespace tarry {
namespace {

std::size_t line_ends_in(std::string_view text) {
  std::size_t count = 0;
  for (std::size_t i = 0; i < text.size(); ++i)
    count += text[i] == '\n' || (text[i] == '\r' && text.substr(i + 1, 1) != "\n") ? 1 : 0;
  return count;
}

/// A spreadsheet's #N/A, its ### and a label such as #12 are cells, and begin no comment.
bool is_comment(std::string_view text) {
  const bool is_bare = text == "#" || text.starts_with("#\n") || text.starts_with("#\r");
  return is_bare || text.starts_with("# ");
}

}  // namespace

std::string_view after_first_line(std::string_view text) {
  const auto end = std::ranges::find_if(text, [](char c) { return c == '\n' || c == '\r'; });
  text.remove_prefix(static_cast<std::size_t>(end - text.begin()));
  return text.substr(text.starts_with("\r\n") ? 2 : std::min<std::size_t>(text.size(), 1));
}

std::string_view without_spaces(std::string_view text) {
  constexpr std::size_t longest_space = 3;  // in bytes
  while (const std::size_t length = space_length(text)) text.remove_prefix(length);
  for (std::size_t length = 1; length <= std::min(text.size(), longest_space); ++length) {
    if (space_length(text.substr(text.size() - length)) != length) continue;
    text.remove_suffix(length);
    length = 0;
  }
  return text;
}

CsvRows::CsvRows(Place first, char separator)
    : rest_(first),
      separator_(separator),
      cell_ends_{'\r', '\n', separator, separator == ' ' ? '\t' : separator},
      split_quoted_("", cell_ends_, "\""),
      split_plain_("", cell_ends_, "") {}

bool CsvRows::read() {
  place_ = rest_;
  cells_.clear();
  has_open_quote_ = false;
  while (read_cell() && cells_.size() <= limits::csv_columns) {
  }
  ++rest_.line;
  return !std::ranges::all_of(cells_, &std::string::empty);
}

bool CsvRows::next() {
  while (!rest_.text.empty()) {
    if (is_comment(rest_.text)) {
      rest_ = {after_first_line(rest_.text), rest_.line + 1};
    } else if (read()) {
      return true;
    }
  }
  return false;
}

bool CsvRows::read_cell() {
  std::string_view& text = rest_.text;
  while (const std::size_t length = space_length(text)) {
    if (separator_ == '\t' && text[0] == '\t') break;
    text.remove_prefix(length);
  }
  const bool is_quoted = text.starts_with('"');
  std::string cell;
  auto next = text.begin();
  (is_quoted ? split_quoted_ : split_plain_)(next, text.end(), cell);
  std::string_view written(text.begin(), next);
  text.remove_prefix(written.size());

  char end = '\n';
  if (!written.empty() && cell_ends_.find(written.back()) != std::string::npos) {
    end = written.back();
    written.remove_suffix(1);
  }
  if (end == '\r' && text.starts_with('\n')) text.remove_prefix(1);
  if (is_quoted) {
    // Two open quotes would close each other, and hide the rows between them.
    const std::size_t line_ends = line_ends_in(written);
    if (std::ranges::count(written, '"') % 2 != 0 ||
        (line_ends > 0 && !without_spaces(written).ends_with('"')))
      has_open_quote_ = true;
    rest_.line += line_ends;
  }
  if (separator_ != ' ' || !written.empty()) cells_.emplace_back(without_spaces(cell));
  return end != '\n' && end != '\r';
}

}  // namespace tarry
