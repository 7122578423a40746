#pragma once

#include <memory>

#include "algebra/balance.hpp"
#include "phi/engine.hpp"

namespace tarry {

/// Collective. The engine of `choice` on the balanced matrix, so that each unknown is as accurate
/// in its own units as the largest. Its modes must be the state. It takes tolerances in the new
/// units.
std::unique_ptr<PhiEngine> make_balanced_engine(const EngineChoice& choice, const Operator& linear,
                                                Options& options, Balance balance);

}  // namespace tarry
