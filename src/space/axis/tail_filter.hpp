#pragma once

#include <memory>

#include "space/axis/axis_scheme.hpp"

namespace tarry {

/// Some rows of a spectral viscosity on a bounded axis. It damps the highest degrees of each
/// element, at a rate near that of crossing a cell at unit speed, and leaves all others alone. It
/// is symmetric in the weights, conserves, and needs no conditions. Pieces of degree 1 have no
/// tail.
std::unique_ptr<LineOperator> make_tail_filter(const AxisScheme& scheme, IndexRange rows);

}  // namespace tarry
