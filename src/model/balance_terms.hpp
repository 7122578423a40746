#pragma once

#include <functional>
#include <vector>

#include "expr/linear.hpp"

namespace tarry::model {

/// The differences that a rate adds up, each with its factor. They are the divergences of its
/// fluxes. One in any other place, as in dx(u)^2 or dx(u)*dx(v), belongs to a source.
std::vector<expr::Term> balance_terms(expr::Graph& graph, expr::Id rate);

/// `rate` with each of those replaced, and all else as it is written.
expr::Id with_balance_terms(expr::Graph& graph, expr::Id rate,
                            const std::function<expr::Id(expr::Id)>& replacement);

}  // namespace tarry::model
