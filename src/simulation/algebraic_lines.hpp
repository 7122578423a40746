#pragma once

// What is done to a model's algebraic lines before they are compiled.

#include <optional>
#include <vector>

#include "model/model.hpp"

namespace tarry::model {

/// Whether `root` reads an unknown, at any time or place.
bool reads_unknown(const Model& model, expr::Id root, int unknown);

/// The line of an algebraic unknown as it is written, and the data of its conditions.
std::vector<expr::Id> line_and_conditions(const Model& model, int own);

/// What a line says that its unknown equals, if it is linear in that and takes no difference of it.
std::optional<expr::Id> explicit_value(Model& model, int own);

/// Keeps the algebraic unknowns out of A. Where the explicit value of one has a linear part, and
/// the sides allow, the equations read that value instead, so that A can take the part.
void substitute_explicit_lines(Model& model);

/// Finds the unknowns that the lines fix only up to a constant, and sets their `Unknown::anchor`.
void anchor_floating_unknowns(Model& model);

}  // namespace tarry::model
