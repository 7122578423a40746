#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "expr/lexer.hpp"
#include "expr/op.hpp"

namespace tarry::expr {

/// An expression as written, before its names have a meaning.
struct Syntax {
  struct Item {
    enum class Kind : std::uint8_t { number, name, call, operation };
    Kind kind = Kind::number;
    Op op = Op::constant;
    double number = 0;
    bool is_imaginary = false;
    std::string name;
    bool has_prime = false;  ///< after its name
    std::vector<std::size_t> operands;
    std::vector<std::string> labels;  ///< of a call's operands: "x" in u(x = 0.5), else empty
    std::size_t begin = 0;            ///< its extent in the text
    std::size_t end = 0;
  };
  /// Operands come before their users, so a loop visits them in order. The last is the whole.
  std::vector<Item> items;
};

/// The argument of where(e = c) becomes e == c, unless the model has taken that name for a field,
/// so that where(x = 1) is its value at a place. @throws TextError
Syntax parse(std::string_view text, bool is_where_a_field = false);
/// The right side of "a = b" less the left. @throws TextError
Syntax parse_equation(std::string_view text, bool is_where_a_field = false);

}  // namespace tarry::expr
