#pragma once

#include "phi/engine.hpp"
#include "phi/fit.hpp"

namespace tarry::phi {

/// The engine that needs only products with A. It reads `-phi_krylov_size`.
Fit fit_krylov(const Operator& linear, const Spread& spread, Options& options);
std::unique_ptr<PhiEngine> make_krylov(const Operator& linear, Options& options);

}  // namespace tarry::phi
