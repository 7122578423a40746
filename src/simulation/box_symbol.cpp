#include "simulation/box_symbol.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "expr/linear.hpp"
#include "space/grid/sides.hpp"

namespace tarry::model {
namespace {

using expr::Id;
using expr::Op;
/// Coefficients, by the power of the second difference along each axis.
using Polynomial = std::map<std::array<int, 3>, double>;

/// By side, the flux in through it for a unit of the unknown there.
using Inflows = std::array<double, 6>;

/// `what` names the text that `linear` comes from. Only a whole equation has `inflows`.
Polynomial polynomial_of(Model& model, int own, Id linear, const std::string& what,
                         Inflows* inflows = nullptr) {
  Polynomial sum;
  for (const auto [coefficient, atom] : expr::terms_of(model.graph, linear)) {
    const expr::Node node = model.graph[atom];
    const auto factor = model.graph.number(coefficient);
    if (!factor || node.op == Op::flux)
      throw Obstacle(what + " has a coefficient that varies in space");
    if (!std::isfinite(*factor)) throw Obstacle(what + " has a coefficient that is not finite");
    if (node.op == Op::first) throw Obstacle(what + " has a first derivative");
    if (node.op == Op::unknown) {
      if (node.index != own)
        throw Obstacle(
            fmt::format("{} has a linear term in {}", what, model.unknowns[node.index].name));
      sum[{}] += *factor;
      continue;
    }
    for (const auto& [power, inner] : polynomial_of(model, own, node.operands[0], what)) {
      if (node.op == Op::inflow) inflows->at(node.index) += *factor * inner;
      if (node.op == Op::closed) sum[power] += *factor * inner;
      for (int axis = 0; axis < model.box.dimension && node.op == Op::second; ++axis) {
        if (node.index != axis && node.index != expr::all_axes) continue;
        auto raised = power;
        ++raised[axis];
        sum[raised] += *factor * inner;
      }
    }
  }
  return sum;
}

}  // namespace

BoxStructure::Unknown box_symbol(Model& model, int own, Id linear) {
  const Unknown& unknown = model.unknowns[own];
  BoxStructure::Unknown symbol;
  int degree = 0;
  Inflows inflows{};
  Polynomial polynomial =
      polynomial_of(model, own, linear, "the equation for " + unknown.name, &inflows);
  for (const auto& [power, coefficient] : polynomial) {
    if (coefficient == 0) continue;
    symbol.terms.push_back({coefficient, power});
    degree = std::max(degree, power[0] + power[1] + power[2]);
  }
  for (int side = 0; side < 2 * model.box.dimension; ++side) {
    const Condition& condition = unknown.sides[side];
    End& end = symbol.ends[side / 2][side % 2];
    if (condition.kind == Condition::Kind::dirichlet) end.kind = End::Kind::dirichlet;
    const auto crosses = [&](const Monomial& term) { return term.power[side / 2] > 0; };
    const std::string what = fmt::format("the {} side of {}", side_names[side], unknown.name);
    if (condition.kind == Condition::Kind::neumann && std::ranges::any_of(symbol.terms, crosses)) {
      const Id data = expr::split_linear(model.graph, condition.data.id).linear;
      end.robin = polynomial_of(model, own, data, what)[{}];
    }
    std::array<int, 3> across{};
    across[side / 2] = 1;
    if (inflows[side] != 0 && polynomial[across] != 0) {
      // At a closed wall the two cancel, but for rounding.
      const double slope = inflows[side] / polynomial[across];
      end.robin = std::abs(end.robin + slope) <= 1e-15 * std::abs(slope) ? 0 : end.robin + slope;
    } else if (inflows[side] != 0) {
      throw Obstacle(what + " has a flux that no diffusion carries");
    }
    // An inner operator has no slope there, so the outer one has other eigenvectors.
    if (end.robin != 0 && degree > 1)
      throw Obstacle(what + " has a Robin condition under nested operators");
  }
  return symbol;
}

}  // namespace tarry::model
