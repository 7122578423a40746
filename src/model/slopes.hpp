#pragma once

#include <optional>

#include "model/model.hpp"

namespace tarry::model {

/// Whether `root` reads the time derivative of an unknown.
bool reads_slope(const Model& model, expr::Id root);

/// Whether `node` is such a derivative at the present time, which no history holds.
bool is_present_slope(const expr::Graph& graph, const expr::Node& node);

/// A path with noise has no slope. @throws InputError if the model has noise and reads one.
void refuse_slopes_of_noise(const Model& model);

/// The time derivative of a condition's data, in the slopes of the unknowns that it reads. It is
/// meant to be read at an earlier time. @throws InputError if the data is too involved for that.
expr::Id slope_of_data(Model& model, const Formula& data);

}  // namespace tarry::model
