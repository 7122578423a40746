#include "io/csv/titles.hpp"

#include <algorithm>
#include <cctype>
#include <string>
#include <vector>

#include "core/unicode.hpp"
#include "io/csv/rows.hpp"

namespace tarry {
namespace {

// Lists of words, each between spaces.

/// Units of time that also serve as its title.
constexpr std::string_view long_time_units =
    " ms msec millisecond milliseconds sec secs second seconds min mins minute minutes hr hrs hour"
    " hours day days week weeks month months yr yrs year years generation generations ";
/// Those of them that may as well be a minimum, a heart rate or a section.
constexpr std::string_view ambiguous_time_units = " ms sec second min mins hr ";
/// As titles these are as often a substrate, a height or a position.
constexpr std::string_view short_time_units = " fs ps ns us s h d wk mo y a ";
constexpr std::string_view other_time_titles =
    " times timepoint timestamp elapsed doy zeit temps tiempo tempo tijd tid czas время 时间 時間 ";
constexpr std::string_view temperature_units = " c f k degc degf degk celsius fahrenheit kelvin ";
/// As in "elapsed time".
constexpr std::string_view time_qualifiers = " elapsed sim simulation model relative ";
/// As in "days after infection".
constexpr std::string_view time_origins = " since after post from ";

bool is_among(std::string_view word, std::string_view list) {
  return list.find(' ' + std::string(word) + ' ') != std::string_view::npos;
}

/// The ASCII letters and digits of a unit, made small, so that "[°C]" is "c" and "µs" is "s".
std::string letters_of(std::string_view unit) {
  std::string letters = case_folded(unit);
  std::erase_if(letters, [](unsigned char c) { return c >= 0x80 || std::isalnum(c) == 0; });
  return letters;
}

/// In small letters, and without those that only qualify a time.
std::vector<std::string> main_words(std::string_view quantity) {
  std::vector<std::string> words(1);
  for (const char c : case_folded(quantity)) {
    if (c != ' ' && c != '_' && c != '.' && c != '-') {
      words.back() += c;
    } else if (!words.back().empty()) {
      words.emplace_back();
    }
  }
  if (words.back().empty()) words.pop_back();
  words.erase(std::ranges::find_if(words, [](auto& word) { return is_among(word, time_origins); }),
              words.end());
  if (words.size() > 1 && is_among(words[0], time_qualifiers)) words.erase(words.begin());
  if (words.size() > 1 && is_among(words[1], time_qualifiers)) words.erase(words.begin() + 1);
  return words;
}

}  // namespace

Title split_title(std::string_view title) {
  const auto parted = [&](std::size_t at, std::size_t joint) {
    return Title{without_spaces(title.substr(0, at)), title.substr(at + joint)};
  };
  if (title.ends_with(')') || title.ends_with(']')) {
    if (const std::size_t at = title.find_first_of("([", 1); at != std::string_view::npos)
      return parted(title[at - 1] == '/' ? at - 1 : at, 0);
  }
  for (const std::string_view joint : {", ", " in ", "/"}) {
    if (const std::size_t at = title.find(joint, 1); at != std::string_view::npos)
      return parted(at, joint.size());
  }
  return {title, ""};
}

bool is_unit_of_time(std::string_view unit) {
  const std::string letters = letters_of(unit);
  return is_among(letters, long_time_units) || is_among(letters, short_time_units);
}

bool is_ambiguous_unit(std::string_view title) {
  const auto [quantity, unit] = split_title(title);
  return is_among(letters_of(quantity), ambiguous_time_units) && !is_unit_of_time(unit);
}

TimeTitle time_title(std::string_view title, std::string_view unit_below) {
  const auto [quantity, own_unit] = split_title(title);
  const std::string_view unit = own_unit.empty() ? unit_below : own_unit;
  if (is_among(letters_of(unit), temperature_units)) return TimeTitle::no;
  // T is more often a temperature, and so are T_s and T_min.
  if (quantity == "T") return is_unit_of_time(unit) ? TimeTitle::likely : TimeTitle::no;
  if (quantity == "t")
    return letters_of(unit).empty() || is_unit_of_time(unit) ? TimeTitle::sure : TimeTitle::likely;

  std::vector<std::string> words = main_words(quantity);
  if (words.size() == 2 && is_unit_of_time(words[1])) words.pop_back();  // as in time_s
  if (words.size() != 1) return TimeTitle::no;
  if (words[0] == "time") return TimeTitle::sure;
  const bool is_likely = (words[0] == "t" && quantity.starts_with('t')) ||
                         is_among(words[0], long_time_units) ||
                         is_among(words[0], other_time_titles);
  return is_likely ? TimeTitle::likely : TimeTitle::no;
}

}  // namespace tarry
