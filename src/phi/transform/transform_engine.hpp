#pragma once

#include "phi/engine.hpp"
#include "phi/fit.hpp"

namespace tarry {
struct BoxStructure;
}

namespace tarry::phi {

/// The engine that works in the eigenvectors of a `BoxStructure`, or of a zero operator.
Fit fit_transform(const Operator& linear, const Spread& spread, Options& options);
std::unique_ptr<PhiEngine> make_transform(const Operator& linear, Options& options);

/// The part of its fit that leaves the network out.
Fit fit_structure(const BoxStructure& structure, const Spread& spread);

/// Its form for an operator that is zero or has no domain, whose modes are the state itself.
std::unique_ptr<PhiEngine> make_diagonal(const Operator& linear);

}  // namespace tarry::phi
