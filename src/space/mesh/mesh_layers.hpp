#pragma once

#include "space/mesh/patch.hpp"

namespace tarry::mesh {

/// The means come in runs, one for each corner of a cell. Their targets ascend, and number the
/// cells of the patch and then its facets.
Layers find_layers(const Patch& patch, Interfaces& interfaces);

}  // namespace tarry::mesh
