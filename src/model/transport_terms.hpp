#pragma once

#include <vector>

#include "model/model.hpp"

namespace tarry::model {

/// The terms that carry an unknown along in its own equation: first derivatives and fluxes of which
/// the side upstream can be told from it alone. An equation has none if it is not linear in them,
/// as with dx(u)^2, or if it forms a wave with others, as u' = dx(u + v), v' = dx(u) do.
std::vector<Transport> find_transports(Model& model);

/// The coefficient of the unknown's own second derivative; the least, if the axes differ.
expr::Id least_diffusion(Model& model, int own);

/// Whether a second difference of the unknown has a negative number for its factor in its rate, and
/// none a positive one.
bool diffuses_backwards(Model& model, int own);

/// Sets `Unknown::is_carried`.
void mark_carried_unknowns(Model& model);

/// For each equation with a first derivative of its own unknown that is central and meets no
/// diffusion, adds a warning to the model.
void warn_of_ripples(Model& model);

}  // namespace tarry::model
