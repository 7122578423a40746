#pragma once

// The wording of tarry's messages, for a program that adds its own.

#include <cstddef>
#include <span>
#include <string>
#include <string_view>

namespace tarry {

/// The known name that `word` most likely misspells, or an empty string.
std::string nearest(std::string_view word, std::span<const std::string> known);

/// The end of a message about an unknown `word`: "; did you mean 'x'?", else a short list of the
/// known names, else nothing.
std::string suggestion(std::string_view word, std::span<const std::string> known);

/// "a", "a and b", "a, b and c".
std::string listed(std::span<const std::string> words, std::string_view last = "and");

/// Without the blanks at either end.
std::string_view trimmed(std::string_view text);

/// "1 step", "3 steps". The plural is the noun with an s, unless it is given.
std::string counted(std::size_t count, std::string_view noun, std::string_view plural = "");

/// One line of at most about `limit` bytes, for quoting a user's text in a message.
std::string abridged(std::string_view text, std::size_t limit = 60);

/// "512 B", "3.4 MB", "12 GB".
std::string readable_bytes(double bytes);

/// One line that a terminal only shows: controls, hidden characters and malformed bytes are spelt
/// out, as in `\x1B`. Messages may quote a user's text, so print them through this.
std::string printable(std::string_view text);

/// One word of a command that a user may paste into a shell.
std::string shell_word(std::string_view text);

}  // namespace tarry
