#pragma once

#include <optional>
#include <string_view>

namespace tarry {

/// The finite number in a cell, which has a decimal point or a decimal comma.
std::optional<double> number_in(std::string_view cell);

/// Whether a number with one mark could be a whole one, as 12,345 could and 0,345 could not.
bool may_group_thousands(std::string_view number);

/// Whether a cell would be a number without its marks and spaces, as 1.234,5 would.
bool has_grouped_digits(std::string_view cell);

}  // namespace tarry
