#pragma once

#include "space/mesh/elements.hpp"
#include "space/upwind.hpp"

namespace tarry::mesh {

/// It must not outlive `domain` or its `elements`. The vertices have `axes` coordinates.
std::unique_ptr<Upwind> make_upwind(const Domain& domain, Elements& elements, int axes,
                                    DriftForm form);

}  // namespace tarry::mesh
