#pragma once

// All text is UTF-8, and ICU reads it.

#include <string>
#include <string_view>

#include <tarry/text.hpp>

namespace tarry {

/// `bytes` as text, with U+FFFD in place of whatever is not UTF-8.
std::string decoded(std::string_view bytes);

struct Character {
  char32_t code;
  std::size_t bytes;

  static constexpr char32_t malformed = 0xFFFD;
};

/// The character that `text` begins with. A byte that begins none reads as `malformed`.
Character first_character(std::string_view text);

/// The length of the space, of any width, that `text` begins with, or 0. A byte-order mark is a
/// space of no width, and a line end is no space.
std::size_t space_length(std::string_view text);

/// For comparing in any letter case.
std::string case_folded(std::string_view text);

}  // namespace tarry
