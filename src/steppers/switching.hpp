#pragma once

#include <memory>

#include "steppers/registry.hpp"

namespace tarry {

/// Runs `usual` for as long as accuracy sets its steps, and `stiff` while that takes far longer
/// ones. `mild` is the Dormand-Prince pair, which takes over while an engine is not worth its cost.
std::unique_ptr<Stepper> make_switching(const Method& usual, const Method& stiff,
                                        const Method& mild, const StepperSetup& setup);

}  // namespace tarry
