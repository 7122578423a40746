#pragma once

#include <functional>
#include <memory>

#include "delays/delayed_values.hpp"
#include "delays/quadrature.hpp"
#include "simulation/discretisation.hpp"

namespace tarry::model {

/// The state at which an integral is being taken, with these delayed values fetched.
using StateFor = std::function<StateData(DelayedValues& values)>;

/// Shows `quadrature` the kernels in the integrand of `leaf`, so that it misses no narrow one.
/// Those that stand still are surveyed now. Those that t, position, the solution or an outer
/// integral moves get guides, which each integral evaluates through `state_for`.
void show_kernels(const std::shared_ptr<Discretisation>& space, const expr::Node& leaf,
                  Quadrature& quadrature, StateFor state_for);

}  // namespace tarry::model
