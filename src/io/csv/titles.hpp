#pragma once

// What the title of a column says.

#include <cstdint>
#include <string_view>

namespace tarry {

struct Title {
  std::string_view quantity;
  std::string_view unit;
};

/// Parts "u (mM)", "u [mM]", "u/mM", "u, mM" and "u in mM". Any other title is all quantity.
Title split_title(std::string_view title);

/// As "s", "[days]" and "Hours" are.
bool is_unit_of_time(std::string_view unit);

/// Whether a title is a unit of time that has other meanings too, as "min" and "HR" are.
bool is_ambiguous_unit(std::string_view title);

/// How surely a title names the time: `t` and `Time (s)` do, and `day` and `T (s)` are likely to.
enum class TimeTitle : std::uint8_t { no, likely, sure };

/// `unit_below` comes from a row of units, and serves if the title has none.
TimeTitle time_title(std::string_view title, std::string_view unit_below = "");

}  // namespace tarry
