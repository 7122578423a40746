#include "steppers/plugin/registration.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include <tarry/error.hpp>

#include "steppers/plugin/adapter.hpp"
#include "steppers/registry.hpp"

namespace tarry {
namespace {

std::vector<plugin::Method>& plugin_methods() {
  static std::vector<plugin::Method> all;
  return all;
}

}  // namespace

bool is_plain_name(std::string_view name) {
  return !name.empty() &&
         name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_") == std::string_view::npos;
}

void check_plugin_methods(std::span<const plugin::Method> methods) {
  for (const plugin::Method& method : methods) {
    const auto refuse = [&](std::string_view cause) {
      throw InputError(fmt::format("cannot register the method '{}': {}", method.name, cause));
    };
    if (method.name.empty() || method.name == "auto" || find_method(method.name) != nullptr ||
        std::ranges::count(methods, method.name, &plugin::Method::name) > 1)
      refuse("the name is empty or taken");
    if (method.order < 1 || method.order >= History::widest_stencil)
      refuse("its order must be from 1 to 7");
    if (!method.make) refuse("it has no function to make a stepper");
    if (method.work_states < 0) refuse("its work_states cannot be negative");
    for (const plugin::Option& option : method.options) {
      if (!is_plain_name(option.name))
        refuse(fmt::format("its option '{}' may have only a to z, digits and underscores",
                           option.name));
      if (option.name == "order" ||
          std::ranges::count(method.options, option.name, &plugin::Option::name) > 1)
        refuse(fmt::format("the name of its option '{}' is taken", option.name));
    }
  }
}

void plugin::register_stepper(Method method) {
  check_plugin_methods({&method, 1});
  using Steps = tarry::Method::Steps;
  add_method(
      {.name = method.name,
       .title = method.title,
       .least_order = method.order,
       .most_order = method.order,
       .fixed_order = method.order,
       .steps = method.estimates_error ? Steps::either : Steps::fixed,
       .make = [method](const StepperSetup& setup) { return make_plugin_adapter(method, setup); },
       .uses_structure = method.exponent == Exponent::linear});
  plugin_methods().push_back(std::move(method));
}

std::vector<plugin::Method> plugin::registered_steppers() { return plugin_methods(); }

}  // namespace tarry
