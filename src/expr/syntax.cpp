#include "expr/syntax.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <utility>

#include "core/limits.hpp"
#include "core/text.hpp"
#include "expr/precedence.hpp"

namespace tarry::expr {
namespace {

using Item = Syntax::Item;

struct Infix {
  std::string_view text;
  Op op;
  Level level;
  bool swapped = false;
};

constexpr auto infixes = std::to_array<Infix>({
    {"or", Op::logical_or, either},
    {"and", Op::logical_and, both},
    {"<", Op::less, comparison},
    {"<=", Op::less_equal, comparison},
    {">", Op::less, comparison, true},
    {">=", Op::less_equal, comparison, true},
    {"==", Op::equal, comparison},
    {"!=", Op::not_equal, comparison},
    {"+", Op::add, sum},
    {"-", Op::subtract, sum},
    {"*", Op::multiply, product},
    {"/", Op::divide, product},
    {"^", Op::power, exponent},
});

/// Precedence climbing. Long sums and products loop; only nesting recurses, and that is limited.
class Parser {
 public:
  Parser(std::string_view text, bool is_where_a_field)
      : tokens_(tokenise(text)), is_where_a_field_(is_where_a_field) {}

  Syntax run() && {
    if (next().kind == Token::Kind::end) throw TextError(0, "the expression is empty");
    expression(either);
    if (next().kind != Token::Kind::end) refuse_after_operand();
    return std::move(syntax_);
  }

  Syntax run_equation() && {
    const bool is_empty = next().kind == Token::Kind::end;
    const std::size_t left = is_empty ? 0 : expression(either);
    if (next().kind == Token::Kind::end) {
      throw TextError(0,
                      "the line must be an equation with one equals sign, as in 0 = lap(v) + u or "
                      "q = u^2");
    }
    if (!take("=")) refuse_after_operand();
    const std::size_t right = expression(either);
    if (next().kind != Token::Kind::end) refuse_after_operand();
    operation(Op::subtract, {right, left}, 0);
    return std::move(syntax_);
  }

 private:
  [[nodiscard]] const Token& next() const { return tokens_[at_]; }
  [[nodiscard]] const Token& last() const { return tokens_[at_ - 1]; }

  bool take(std::string_view text) {
    if (next().text != text) return false;
    ++at_;
    return true;
  }

  [[nodiscard]] const Infix* infix() const {
    const auto* found = std::ranges::find(infixes, next().text, &Infix::text);
    return found == infixes.end() ? nullptr : found;
  }

  std::size_t add(Item item, std::size_t begin) {
    item.begin = begin;
    item.end = last().end;
    syntax_.items.push_back(std::move(item));
    return syntax_.items.size() - 1;
  }

  std::size_t operation(Op op, std::vector<std::size_t> operands, std::size_t begin) {
    Item item;
    item.kind = Item::Kind::operation;
    item.op = op;
    item.operands = std::move(operands);
    return add(std::move(item), begin);
  }

  std::size_t expression(int loosest) {
    if (++recursion_ > limits::signs_and_powers) {
      throw TextError(next().begin, fmt::format("signs and powers nest more than {} deep",
                                                limits::signs_and_powers));
    }
    const std::size_t begin = next().begin;
    std::size_t left = prefixed(loosest);
    bool compared = false;
    for (const Infix* sign = infix(); sign != nullptr && sign->level >= loosest; sign = infix()) {
      if (sign->level == comparison && std::exchange(compared, true)) {
        throw TextError(next().begin, "comparisons do not chain; write a < b and b < c");
      }
      ++at_;
      std::size_t right = expression(sign->level == exponent ? signed_term : sign->level + 1);
      if (sign->swapped) std::swap(left, right);
      left = operation(sign->op, {left, right}, begin);
    }
    --recursion_;
    return left;
  }

  std::size_t prefixed(int loosest) {
    const std::size_t begin = next().begin;
    if (loosest <= negation && take("not")) {
      return operation(Op::logical_not, {expression(negation)}, begin);
    }
    if (take("-")) return operation(Op::negate, {expression(signed_term)}, begin);
    if (take("+")) return expression(signed_term);
    return operand();
  }

  std::size_t operand() {
    const Token& token = next();
    if (take("(")) {
      open();
      const std::size_t inner = expression(either);
      close(token);
      return inner;
    }
    const bool is_word = token.text == "not" || infix() != nullptr;
    if (token.kind == Token::Kind::end) {
      throw TextError(token.begin, fmt::format("the expression ends after '{}'", last().text));
    }
    if (token.kind == Token::Kind::symbol || is_word) {
      throw TextError(token.begin, fmt::format("a value is missing before '{}'", token.text));
    }
    ++at_;
    Item item;
    if (token.kind == Token::Kind::number) {
      item.number = token.number;
      item.is_imaginary = token.is_imaginary;
    } else {
      item.kind = Item::Kind::name;
      item.name = token.text;
      item.has_prime = take("'");
      if (take("(")) arguments(item);
    }
    return add(std::move(item), token.begin);
  }

  void arguments(Item& call) {
    const Token& opening = last();
    call.kind = Item::Kind::call;
    open();
    if (next().text != ")") {
      do {
        if (call.name == "where" && !is_where_a_field_) {
          call.labels.emplace_back();
          call.operands.push_back(equation());
          continue;
        }
        const bool labelled = next().kind == Token::Kind::name && tokens_[at_ + 1].text == "=";
        call.labels.emplace_back(labelled ? next().text : "");
        if (labelled) at_ += 2;
        call.operands.push_back(expression(either));
      } while (take(","));
    }
    close(opening);
  }

  std::size_t equation() {
    const std::size_t begin = next().begin;
    const std::size_t left = expression(either);
    return take("=") ? operation(Op::equal, {left, expression(either)}, begin) : left;
  }

  void open() {
    if (++parentheses_ > limits::parentheses) {
      throw TextError(last().begin,
                      fmt::format("parentheses nest more than {} deep", limits::parentheses));
    }
  }

  void close(const Token& opening) {
    if (next().kind == Token::Kind::end) throw TextError(opening.begin, "a '(' is never closed");
    if (!take(")")) refuse_after_operand();
    --parentheses_;
  }

  [[noreturn]] void refuse_after_operand() const {
    const Token& token = next();
    if (token.text == ")") throw TextError(token.begin, "a ')' has no '(' to close");
    if (token.text == "=") {
      throw TextError(token.begin, "'=' cannot stand here; to compare, write ==");
    }
    if (token.text == "'") {
      throw TextError(token.begin,
                      "a prime marks the time derivative of an unknown, and stands only once, "
                      "right after its name");
    }
    if (token.text == ",") {
      throw TextError(token.begin, "',' only separates arguments; the decimal mark is '.'");
    }
    if (last().kind == Token::Kind::number && last().end == token.begin &&
        (token.text == "j" || token.text == "im")) {
      throw TextError(token.begin,
                      fmt::format("an operator is missing before '{}'; an imaginary number is {}i",
                                  token.text, abridged(last().text)));
    }
    throw TextError(token.begin, fmt::format("an operator is missing between '{}' and '{}'; "
                                             "a product needs its *",
                                             abridged(last().text), abridged(token.text)));
  }

  std::vector<Token> tokens_;
  bool is_where_a_field_;
  std::size_t at_ = 0;
  int parentheses_ = 0;
  int recursion_ = 0;
  Syntax syntax_;
};

}  // namespace

Syntax parse(std::string_view text, bool is_where_a_field) {
  return Parser(text, is_where_a_field).run();
}

Syntax parse_equation(std::string_view text, bool is_where_a_field) {
  return Parser(text, is_where_a_field).run_equation();
}

}  // namespace tarry::expr
