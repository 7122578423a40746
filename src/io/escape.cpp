#include "io/escape.hpp"

#include <algorithm>

#include "core/unicode.hpp"

namespace tarry {
namespace {

/// XML has no way to write the other characters.
bool is_in_xml(char32_t code) {
  return (code >= ' ' && code != 0xFFFE && code != 0xFFFF) || code == '\t' || code == '\r' ||
         code == '\n';
}

/// Apostrophes are passed over, so that a name which has one already never meets an escaped one.
bool begins_formula(std::string_view text) {
  const std::size_t start = text.find_first_not_of(" \"'");
  return start != std::string_view::npos && text.substr(start, 1).find_first_of("=+-@") == 0;
}

bool is_word_character(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '_';
}

}  // namespace

std::string valid_utf8(std::string_view text) {
  std::string bytes(text);
  std::ranges::replace(bytes, '\0', '\xFF');  // which UTF-8 never holds
  return decoded(bytes);
}

std::string csv_cell(std::string_view text) {
  // Other separators part cells in some locales, where the quotes around them then count for
  // nothing.
  constexpr std::string_view separators = ";\t\r\n";
  const std::string valid = valid_utf8(text);
  std::string cell;
  for (std::size_t i = 0; i < valid.size(); ++i) {
    const bool may_begin_cell = i == 0 || separators.find(valid[i - 1]) != std::string_view::npos;
    if (may_begin_cell && begins_formula(std::string_view(valid).substr(i))) cell += '\'';
    cell.append(valid[i] == '"' ? 2 : 1, valid[i]);
  }
  // Quotes also mark 1e5 as text, and keep Excel from taking a file that begins with ID for SYLK.
  const bool is_plain = cell.find_first_of("\"',; \t\r\n") == std::string::npos &&
                        cell.find_first_of("0123456789.") != 0 && !cell.starts_with("ID");
  return is_plain ? cell : '"' + cell + '"';
}

std::string xml_text(std::string_view text) {
  constexpr std::string_view by_number = "<>&\"'\t\r\n";
  std::string escaped;
  const std::string valid = decoded(text);
  for (std::string_view rest = valid; !rest.empty();) {
    const auto [code, bytes] = first_character(rest);
    if (by_number.find(rest[0]) != std::string_view::npos) {
      escaped += "&#" + std::to_string(unsigned{code}) + ';';
    } else {
      escaped += is_in_xml(code) ? rest.substr(0, bytes) : "\uFFFD";
    }
    rest.remove_prefix(bytes);
  }
  return escaped;
}

std::string hdf5_key(std::string_view name) {
  if (name.empty()) return "%";
  constexpr std::string_view digits = "0123456789ABCDEF";
  std::string key;
  while (!name.empty()) {
    auto [code, length] = first_character(name);
    if ((length > 1 && is_in_xml(code)) || is_word_character(name.front())) {
      key += name.substr(0, length);
    } else {
      const auto byte = static_cast<unsigned char>(name.front());
      key += {'%', digits[byte / 16], digits[byte % 16]};
      length = 1;
    }
    name.remove_prefix(length);
  }
  return key;
}

std::string shell_word(std::string_view text) {
  const auto is_plain = [](char c) {
    return is_word_character(c) || c == '.' || c == '/' || c == '-';
  };
  if (!text.empty() && std::ranges::all_of(text, is_plain)) return std::string(text);
  std::string word = "'";
  for (const char c : text) word += c == '\'' ? "'\\''" : std::string(1, c);
  return word + '\'';
}

}  // namespace tarry
