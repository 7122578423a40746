#pragma once

#include <span>
#include <vector>

#include "io/observations/curve_follower.hpp"
#include "model/model.hpp"

namespace tarry::model {

struct Guide {
  expr::Id id;  ///< with one value for the domain
  Curves::Guide kind;

  auto operator<=>(const Guide&) const = default;
};

/// What shows where `observations` may jump or spike between two samples: the differences that they
/// compare, and the distances from the centres of bells such as exp(-z^2) and 1/(1 + z^2).
std::vector<Guide> find_guides(Model& model, std::span<const expr::Id> observations);

}  // namespace tarry::model
