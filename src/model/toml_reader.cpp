#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <cctype>

#include <tarry/error.hpp>

#include "core/limits.hpp"
#include "core/text.hpp"
#include "core/unicode.hpp"
#include "model/advice.hpp"
#include "model/toml.hpp"

namespace tarry::model {
namespace {

std::string too_deep() {
  return fmt::format("tables and lists nest more than {} deep", limits::table_depth);
}

bool is_wide(char c) { return static_cast<unsigned char>(c) >= 0x80U; }

bool is_bare(char c) {
  return is_wide(c) || c == '_' || c == '-' || std::isalnum(static_cast<unsigned char>(c)) != 0;
}

/// The length of the string or comment that begins `text`.
std::size_t literal_length(std::string_view text) {
  if (text[0] == '#') return std::min(text.find('\n'), text.size());
  const std::string triple(3, text[0]);
  const std::string_view mark = text.substr(0, text.starts_with(triple) ? 3 : 1);
  std::size_t at = mark.size();
  while (at < text.size() && !text.substr(at).starts_with(mark)) {
    if (text[at] == '\n' && mark.size() == 1) return at;
    at += text[0] == '"' && text[at] == '\\' ? 2 : 1;
  }
  at += mark.size();
  while (mark.size() == 3 && at < text.size() && text[at] == text[0]) ++at;
  return std::min(at, text.size());
}

std::size_t word_length(std::string_view text) {
  std::size_t length = 0;
  while (length < text.size() && is_bare(text[length]) && space_length(text.substr(length)) == 0)
    ++length;
  return length;
}

/// Makes standard TOML with the same lines: words beyond ASCII get quotes, and pasted spaces and
/// minus signs become plain. It also keeps the parser within the limits.
class Standardiser {
 public:
  explicit Standardiser(const std::string& source) : source_(source) {}

  std::string run(std::string_view text) && {
    while (!text.empty()) {
      std::size_t length = space_length(text);
      if (length > 0) {
        out_ += ' ';
      } else if (text[0] == '#' || text[0] == '"' || text[0] == '\'') {
        length = literal_length(text);
        out_ += text.substr(0, length);
      } else if (length = word_length(text); length > 0) {
        add_word(std::string(text.substr(0, length)));
      } else {
        length = 1;
        add_mark(text[0]);
      }
      text.remove_prefix(length);
    }
    return std::move(out_);
  }

 private:
  [[noreturn]] void refuse(std::string_view cause) const {
    throw InputError(fmt::format("{}:{}: {}", source_, 1 + std::ranges::count(out_, '\n'), cause));
  }

  void add_word(const std::string& word) {
    for (const std::string_view curly : {"\u201C", "\u201D", "\u201E", "\u2018", "\u2019"}) {
      if (word.starts_with(curly)) refuse("curly quotes cannot enclose text; type straight ones");
    }
    if (word.starts_with("\u2013")) refuse("a dash (U+2013) is no minus sign; type -");
    constexpr std::string_view minus = "\u2212";
    std::string plain;
    for (std::string_view rest = word; !rest.empty();) {
      plain += rest.starts_with(minus) ? '-' : rest[0];
      rest.remove_prefix(rest.starts_with(minus) ? minus.size() : 1);
    }
    if (plain.find_first_not_of("0123456789eE-") == std::string::npos) {
      out_ += plain;
    } else {
      out_ += std::ranges::any_of(word, is_wide) ? fmt::format("\"{}\"", word) : word;
    }
  }

  void add_mark(char mark) {
    brackets_ += mark == '[' || mark == '{' ? 1 : mark == ']' || mark == '}' ? -1 : 0;
    dots_ = mark == '\n' || mark == ',' || mark == '=' ? 0 : dots_ + (mark == '.' ? 1 : 0);
    if (brackets_ > limits::table_depth || dots_ > limits::table_depth) refuse(too_deep());
    if (std::string_view("=,[").find(mark) != std::string_view::npos && ++values_ > limits::values)
      refuse(fmt::format("a model holds at most {} values", limits::values));
    out_ += mark;
  }

  const std::string& source_;
  std::string out_;
  int brackets_ = 0;
  int dots_ = 0;  ///< in the key at hand
  std::size_t values_ = 0;
};

std::string_view line_of(std::string_view text, std::size_t number) {
  for (; number > 1 && !text.empty(); --number)
    text.remove_prefix(std::min(text.find('\n'), text.size() - 1) + 1);
  return text.substr(0, text.find_first_of("\r\n"));
}

Value converted(const toml::node& node, const std::string& source, int depth) {
  Value value;
  value.source = source;
  value.line = static_cast<int>(node.source().begin.line);
  value.last_line = static_cast<int>(node.source().end.line);
  if (depth > limits::table_depth) throw InputError(value.place() + ": " + too_deep());
  if (const auto* table = node.as_table()) {
    std::vector<std::pair<const toml::key*, const toml::node*>> entries;
    for (const auto& [key, entry] : *table) entries.emplace_back(&key, &entry);
    std::ranges::sort(entries, [](const auto& a, const auto& b) {
      return a.first->source().begin < b.first->source().begin;
    });
    for (const auto& [key, entry] : entries) {
      value.items.push_back(converted(*entry, source, depth + 1));
      value.items.back().key = key->str();
      if (key->length() > limits::key_bytes) {
        throw InputError(fmt::format("{}: the key '{}' is longer than {} bytes",
                                     value.items.back().place(), abridged(key->str()),
                                     limits::key_bytes));
      }
    }
  } else if (const auto* array = node.as_array()) {
    value.kind = Value::Kind::list;
    for (const toml::node& item : *array) value.items.push_back(converted(item, source, depth + 1));
  } else if (const auto* text = node.as_string()) {
    value.kind = Value::Kind::text;
    value.text = text->get();
  } else if (const auto* flag = node.as_boolean()) {
    value.kind = Value::Kind::flag;
    value.flag = flag->get();
  } else if (node.is_number()) {
    value.kind = Value::Kind::number;
    value.number = node.is_integer() ? static_cast<double>(node.as_integer()->get())
                                     : node.as_floating_point()->get();
  } else {
    throw InputError(value.place() + ": a date or a time of day has no meaning in a model");
  }
  return value;
}

}  // namespace

Value parse_toml(std::string_view text, const std::string& source) {
  const std::string standard = Standardiser(source).run(text);
  try {
    Value document = converted(toml::parse(std::string_view(standard)), source, 0);
    document.line = document.last_line = 0;
    assign_paths(document, "");
    return document;
  } catch (const toml::parse_error& error) {
    std::string_view cause = error.description();
    if (const std::size_t colon = cause.find(": ");
        cause.starts_with("Error while parsing") && colon != std::string_view::npos) {
      cause.remove_prefix(colon + 2);
    }
    const auto [line, column] = error.source().begin;
    if (cause.find("utf-8") != std::string_view::npos)
      throw InputError(
          fmt::format("{}:{}: this is not in UTF-8; save the file as that", source, line));
    throw InputError(fmt::format("{}:{}: this is not valid TOML: {}{}", source, line,
                                 abridged(cause, 200),
                                 advice_on_line(line_of(text, line), cause, column)));
  }
}

}  // namespace tarry::model
