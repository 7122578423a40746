#pragma once

#include <memory>

#include "steppers/stepper.hpp"

namespace tarry {

/// The exponential Euler–Maruyama method, with g and σ at the old time:
///
///     u_new = exp(hA) u + h φ₁(hA) g + φ₁(2hA)^(1/2) σ ΔW.
///
/// With no noise it is the exponential Euler method.
std::unique_ptr<Stepper> make_maruyama(const StepperSetup& setup);

}  // namespace tarry
