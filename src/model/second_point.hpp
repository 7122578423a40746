#pragma once

// Binds what stands within integral(e, p = x). `axes` has a bit for each axis that it names. All of
// these throw `OperandError`.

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

/// Whether an equation sums a kernel with a kink or a jump along a bounded axis. No order above 2
/// gains on that, and their uneven points would rule out the FFT. It throws nothing.
bool has_rough_kernel(const Model& model);

}  // namespace tarry::model
