#pragma once

#include "space/mesh/patch.hpp"
#include "space/roughness.hpp"

namespace tarry::mesh {

/// `patch` must outlive it.
std::unique_ptr<RoughnessMeter> make_roughness_meter(const Patch& patch);

}  // namespace tarry::mesh
