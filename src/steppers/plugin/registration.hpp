#pragma once

#include <span>
#include <string_view>

#include <tarry/plugin.hpp>

namespace tarry {

/// Whether it is of lower case letters, digits and underscores, and not empty.
bool is_plain_name(std::string_view name);

/// @throws InputError unless all of them can be registered, side by side.
void check_plugin_methods(std::span<const plugin::Method> methods);

}  // namespace tarry
