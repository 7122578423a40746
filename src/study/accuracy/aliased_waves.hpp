#pragma once

#include <vector>

#include "study/accuracy/narrow_features.hpp"

namespace tarry::study {

/// Whether any of its data hold a sine or a cosine of the place.
bool has_waves(const model::Model& model);

/// A wave that is too short for the points passes for a longer one, and may do so alike on two
/// grids. This gives the waves at the places where the model's own points interpolate its data
/// worst. The height is the error of that interpolation.
std::vector<NarrowFeature> find_aliased_waves(const model::Model& model);

}  // namespace tarry::study
