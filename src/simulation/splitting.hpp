#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "algebra/operator.hpp"
#include "simulation/box_symbol.hpp"
#include "simulation/discretisation.hpp"

namespace tarry::model {

/// The equations as A u + g, with one expression for each unknown.
struct Splitting {
  std::vector<expr::Id> linear;  ///< in leaves of the role `linear`
  std::vector<expr::Id> forcing;
  std::vector<expr::Id> source;          ///< the terms of `forcing` that read no unknown
  std::vector<expr::Id> boundary_terms;  ///< and those that A makes of the boundary data
  std::optional<BoxStructure> structure;
  std::string obstacle;  ///< to having a structure
};

/// A takes every term that is linear in the present unknowns with a coefficient fixed in time.
Splitting split(Discretisation& space);

/// Collective. A splitting with a structure, if all that stands in the way is coupling, drift or
/// reaction so slow that g can carry it without shortening the steps. Robin terms that are as slow
/// go there too.
std::optional<Splitting> split_for_structure(const std::shared_ptr<Discretisation>& space,
                                             double longest_lag, Blocks blocks);

/// Collective. Whether g can carry `linear`, a part of the equation for `own`, without shortening
/// the steps. `diffusion`, by axis, is the least that this unknown has.
bool is_slow(const std::shared_ptr<Discretisation>& space, double longest_lag, int own,
             expr::Id linear, const std::array<double, 3>& diffusion);

}  // namespace tarry::model
