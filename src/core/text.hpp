#pragma once

#include <initializer_list>
#include <string_view>
#include <vector>

#include <tarry/text.hpp>

namespace tarry {

bool starts_with_any(std::string_view text, std::initializer_list<std::string_view> prefixes);

}  // namespace tarry
