#include "expr/lexer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <utility>

#include "core/text.hpp"
#include "core/unicode.hpp"

namespace tarry::expr {
namespace {

/// Leaves out superscripts and operators: "u²" must be refused, and not become a name.
bool is_letter(char32_t code) {
  static constexpr auto letters = std::to_array<std::pair<char32_t, char32_t>>({
      {'a', 'z'},
      {'A', 'Z'},
      {'_', '_'},
      {0xB5, 0xB5},
      {0xC0, 0xD6},
      {0xD8, 0xF6},
      {0xF8, 0x2AF},
      {0x300, 0x373},
      {0x386, 0x386},
      {0x388, 0x1CFF},
      {0x1D62, 0x1D6A},
      {0x1E00, 0x1FFF},
      {0x2080, 0x2089},
      {0x2090, 0x209C},
      {0x2102, 0x2138},
      {0x3041, 0xD7A3},
      {0x1D400, 0x1D7CB},
  });
  return std::ranges::any_of(
      letters, [=](auto block) { return code >= block.first && code <= block.second; });
}

bool is_digit(char32_t code) { return code >= '0' && code <= '9'; }

std::size_t name_length(std::string_view text) {
  std::size_t length = 0;
  while (length < text.size()) {
    const auto [code, bytes] = first_character(text.substr(length));
    if (!is_letter(code) && (length == 0 || !is_digit(code))) break;
    length += bytes;
  }
  return length;
}

Token read_number(std::string_view text, std::size_t at) {
  Token token{.kind = Token::Kind::number, .text = "", .begin = at};
  auto [stop, error] = std::from_chars(&text[at], text.data() + text.size(), token.number);
  token.end = static_cast<std::size_t>(stop - text.data());
  const std::string_view mantissa = text.substr(at, token.end - at);
  // Otherwise 1e−3, with a pasted minus, would be refused as a product with no '*'.
  for (const std::string_view pasted : {"e−", "E−"}) {
    if (!text.substr(token.end).starts_with(pasted) ||
        mantissa.find_first_of("eE") != std::string_view::npos)
      continue;
    const std::size_t digits = token.end + pasted.size();
    const std::size_t end = std::min(text.find_first_not_of("0123456789", digits), text.size());
    if (end == digits) break;
    const std::string plain = fmt::format("{}e-{}", mantissa, text.substr(digits, end - digits));
    error = std::from_chars(plain.data(), plain.data() + plain.size(), token.number).ec;
    token.end = end;
    break;
  }
  const std::string_view rest = text.substr(token.end);
  token.is_imaginary = rest.starts_with('i') && name_length(rest) == 1;
  if (token.is_imaginary) ++token.end;
  token.text = text.substr(at, token.end - at);
  if (error != std::errc()) {
    throw TextError(at,
                    fmt::format("the number {} is beyond double precision", abridged(token.text)));
  }
  return token;
}

[[noreturn]] void refuse_symbol(std::string_view rest, std::size_t at) {
  using Pair = std::pair<std::string_view, std::string_view>;
  static constexpr auto advice = std::to_array<Pair>({
      {"×", "*"},
      {"∗", "*"},
      {"÷", "/"},
      {"–", "-"},
      {"—", "-"},
      {"²", "^2"},
      {"³", "^3"},
      {"≤", "<="},
      {"≥", ">="},
      {"≠", "!="},
      {"&", "and"},
      {"|", "or, or abs()"},
      {"!", "not"},
      {"%", "mod(a, b)"},
      {"[", "("},
      {"]", ")"},
      {"{", "("},
      {"}", ")"},
      {"∇", "grad() or lap()"},
      {"∆", "lap()"},
      {"∂", "dx()"},
      {"√", "sqrt()"},
      {"?", "if(c, a, b)"},
      {"•", "*"},
      {"∙", "*"},
      {"‐", "-"},
      {"‑", "-"},
      {"⁻", "^-"},
      {"∫", "integral()"},
      {"∞", "a large number"},
      {"\\", "names without it, as in tau"},
      {"#", "a comment outside the quotes"},
      {";", "one expression, with ',' between arguments"},
      {".", "* / ^ without a dot"},
  });
  const auto [code, bytes] = first_character(rest);
  const std::string_view symbol = rest.substr(0, bytes);
  const bool visible = code > ' ' && code != 0x7F && code != Character::malformed;
  std::string message = fmt::format("the symbol {}(U+{:04X}) is not part of the language",
                                    visible ? fmt::format("'{}' ", symbol) : "", unsigned{code});
  if (const auto* found = std::ranges::find(advice, symbol, &Pair::first); found != advice.end()) {
    message += fmt::format("; write {}", found->second);
  }
  throw TextError(at, message);
}

Token read_symbol(std::string_view text, std::size_t at) {
  // Longer spellings come first.
  static constexpr auto symbols = std::to_array<std::pair<std::string_view, std::string_view>>({
      {"**", "^"}, {"<=", "<="}, {">=", ">="}, {"==", "=="}, {"!=", "!="}, {"−", "-"},
      {"·", "*"},  {"⋅", "*"},   {"+", "+"},   {"-", "-"},   {"*", "*"},   {"/", "/"},
      {"^", "^"},  {"<", "<"},   {">", ">"},   {"(", "("},   {")", ")"},   {",", ","},
      {"=", "="},  {"'", "'"},   {"′", "'"},   {"’", "'"},
  });
  for (const auto& [written, plain] : symbols) {
    if (text.substr(at).starts_with(written)) {
      return {Token::Kind::symbol, plain, 0, at, at + written.size()};
    }
  }
  refuse_symbol(text.substr(at), at);
}

}  // namespace

std::vector<Token> tokenise(std::string_view text) {
  std::vector<Token> tokens;
  for (std::size_t at = 0; at < text.size();) {
    const std::string_view rest = text.substr(at);
    const char32_t code = first_character(rest).code;
    if (const std::size_t space = code >= '\n' && code <= '\r' ? 1 : space_length(rest)) {
      at += space;
      continue;
    }
    if (is_digit(code) || (code == '.' && rest.size() > 1 && is_digit(rest[1]))) {
      tokens.push_back(read_number(text, at));
    } else if (const std::size_t length = name_length(rest); length > 0) {
      tokens.push_back({Token::Kind::name, rest.substr(0, length), 0, at, at + length});
    } else {
      tokens.push_back(read_symbol(text, at));
    }
    at = tokens.back().end;
  }
  const std::size_t end = tokens.empty() ? 0 : tokens.back().end;
  tokens.push_back({Token::Kind::end, "", 0, end, end});
  return tokens;
}

bool is_name(std::string_view text) { return !text.empty() && name_length(text) == text.size(); }

}  // namespace tarry::expr
