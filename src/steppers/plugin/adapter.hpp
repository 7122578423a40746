#pragma once

#include <memory>

#include <tarry/plugin.hpp>

#include "steppers/stepper.hpp"

namespace tarry {

/// Makes a user's stepper one of tarry's. @throws InputError for a bad option.
std::unique_ptr<Stepper> make_plugin_adapter(const plugin::Method& method,
                                             const StepperSetup& setup);

}  // namespace tarry
