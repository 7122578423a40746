#pragma once

#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace tarry::expr {

/// A fault in the text of an expression, `offset` bytes from its start.
struct TextError : std::runtime_error {
  TextError(std::size_t at, const std::string& message) : runtime_error(message), offset(at) {}
  std::size_t offset;
};

struct Token {
  enum class Kind : std::uint8_t { number, name, symbol, end };
  Kind kind = Kind::end;
  std::string_view text;  ///< a symbol in its plain spelling: "-" for "−", "^" for "**"
  double number = 0;
  std::size_t begin = 0;
  std::size_t end = 0;
  bool is_imaginary = false;  ///< a number that ends in i
};

/// The tokens of `text`, closed by one of kind `end`. @throws TextError
std::vector<Token> tokenise(std::string_view text);

/// Whether `text` can serve as a name: letters of any script, digits and '_', not led by a digit.
bool is_name(std::string_view text);

}  // namespace tarry::expr
