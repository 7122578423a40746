#pragma once

#include <stdexcept>

#include "algebra/operator.hpp"
#include "model/model.hpp"

namespace tarry::model {

/// Why a linear part has no structure, as in "the equation for u has a first derivative".
struct Obstacle : std::runtime_error {
  using runtime_error::runtime_error;
};

/// Whether A may couple modes, through other unknowns or first differences.
enum class Blocks : bool { refused, allowed };

/// `linear`, which acts in the equation of unknown `own`, as a polynomial in differences.
/// @throws Obstacle
BoxStructure::Unknown box_symbol(Model& model, int own, expr::Id linear, Blocks blocks);

/// Gives the unknowns of each group the same ends, for which one of them `may_be_loose`.
/// @throws Obstacle if their sides do not agree.
void share_ends(Model& model, BoxStructure& structure, bool may_be_loose);

}  // namespace tarry::model
