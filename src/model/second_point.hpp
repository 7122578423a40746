#pragma once

// Binds what stands within integral(e, p = x). `axes` has a bit for each axis that it names. A bad
// operand throws `OperandError`.

#include <span>

#include "model/times_and_places.hpp"

namespace tarry::model {

expr::Id pair_integral(Model& model, expr::Id integrand, int axes);

/// distance(p, q), from the nodes of its arguments.
expr::Id distance_to(expr::Graph& graph, std::span<const expr::Id> coordinates);

bool reads_second_point(const expr::Graph& graph, const Where& where);
/// `value_at` for such arguments.
expr::Id value_at_second_point(Model& model, expr::Id field, const Where& where, int axes);

/// The integral over the variable `index` of an integrand that reads the second point.
expr::Id quadrature_at_second_point(Model& model, int index, expr::Id integrand, int axes);

/// Whether an equation has an integral over a second point.
bool has_kernel(const Model& model);
/// Whether one has a kink or a jump in the offset, with which its sum is of order 2 at best.
bool has_rough_kernel(const Model& model);

}  // namespace tarry::model
