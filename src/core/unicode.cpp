#include "core/unicode.hpp"

#include <fmt/format.h>
#include <unicode/uchar.h>
#include <unicode/unistr.h>
#include <unicode/utf8.h>

#include <cstdint>

namespace tarry {

std::string decoded(std::string_view bytes) {
  std::string text;
  return icu::UnicodeString::fromUTF8(bytes).toUTF8String(text);
}

Character first_character(std::string_view text) {
  const auto* bytes = reinterpret_cast<const std::uint8_t*>(text.data());
  std::size_t length = 0;
  UChar32 code = 0;
  U8_NEXT(bytes, length, text.size(), code);  // NOLINT(bugprone-inc-dec-in-conditions): ICU's own
  if (code < 0) return {Character::malformed, 1};
  return {static_cast<char32_t>(code), length};
}

std::size_t space_length(std::string_view text) {
  if (text.empty()) return 0;
  const auto [code, bytes] = first_character(text);
  return u_isblank(static_cast<UChar32>(code)) != 0 || code == U'\uFEFF' ? bytes : 0;
}

std::string case_folded(std::string_view text) {
  std::string folded;
  return icu::UnicodeString::fromUTF8(text).foldCase().toUTF8String(folded);
}

std::string printable(std::string_view text) {
  std::string line;
  while (!text.empty()) {
    const auto [code, bytes] = first_character(text);
    const bool is_control = u_iscntrl(static_cast<UChar32>(code)) != 0;
    if (code == '\n' || code == '\r' || code == '\t') {
      line += code == '\n' ? "\\n" : code == '\r' ? "\\r" : "\\t";
    } else if (bytes == 1 && (is_control || code == Character::malformed)) {
      line += fmt::format("\\x{:02X}", static_cast<unsigned char>(text[0]));
    } else if (is_control) {
      line += fmt::format("\\u{:04X}", unsigned{code});
    } else {
      line += text.substr(0, bytes);
    }
    text.remove_prefix(bytes);
  }
  return line;
}

}  // namespace tarry
