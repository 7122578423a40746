#include "io/csv/numbers.hpp"

#include <charconv>
#include <cmath>
#include <string>

#include "core/unicode.hpp"

namespace tarry {

std::optional<double> number_in(std::string_view cell) {
  std::string plain;
  while (!cell.empty()) {
    const bool is_minus = cell.starts_with("\u2212");
    plain += is_minus ? '-' : cell[0] == ',' ? '.' : cell[0] == 'D' ? 'E' : cell[0];  // as Fortran
    cell.remove_prefix(is_minus ? 3 : 1);
  }
  const std::size_t first = plain.starts_with('+') && !plain.starts_with("+-") ? 1 : 0;
  const char* last = plain.data() + plain.size();
  double value = 0;
  const auto [stop, error] = std::from_chars(plain.data() + first, last, value);
  return error == std::errc() && stop == last && std::isfinite(value) ? std::optional(value)
                                                                      : std::nullopt;
}

bool may_group_thousands(std::string_view number) {
  number.remove_prefix(number.find_first_of("0123456789.,"));
  const std::size_t mark = number.find_first_of(".,");
  return mark >= 1 && mark <= 3 && number[0] != '0' && number.size() == mark + 4 &&
         number.find_first_not_of("0123456789", mark + 1) == std::string_view::npos;
}

bool has_grouped_digits(std::string_view cell) {
  std::string digits;
  for (; !cell.empty(); cell.remove_prefix(first_character(cell).bytes)) {
    const char32_t code = first_character(cell).code;
    if (code != '.' && code != ',' && code != '\'' && code != U'’' && space_length(cell) == 0)
      digits += cell.substr(0, first_character(cell).bytes);
  }
  return number_in(digits).has_value();
}

}  // namespace tarry
