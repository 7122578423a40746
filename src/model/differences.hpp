#pragma once

#include <vector>

#include "model/model.hpp"

namespace tarry::model {

/// dx(e), dxx(e), lap(e) or div(e) as nodes. Terms of the form a*grad(e) under div, and a*dx(e)
/// under dx, become fluxes, and inner operators are closed at the sides. @throws OperandError
expr::Id difference(Model& model, expr::Op op, int axis, expr::Id operand);

/// `operand` as a difference sees it. Second differences in it take one more condition from each
/// side, and first ones need none. @throws OperandError
expr::Id with_inner_closed(Model& model, expr::Id operand);

/// The unknowns' leaves that a difference of `operand` reads around each point.
std::vector<expr::Node> leaves_in_reach(const Model& model, expr::Id operand);

/// Whether a difference may carry the unknown `own` along, and is not its diffusion.
bool is_drift(const Model& model, int own, const expr::Node& node);

/// The order of the highest derivative of an unknown across a side that `root` takes.
int order_across(const Model& model, expr::Id root, int unknown, int side);

/// Whether a difference runs across a side.
inline bool crosses(const Model& model, const expr::Node& difference, int side) {
  return model.mesh || difference.index < 0 || difference.index == side / 2;
}

/// What a difference node takes the difference of. For a flux it is not the first operand.
inline expr::Id differenced(const expr::Node& node) {
  return node.operands[node.op == expr::Op::flux ? 1 : 0];
}

}  // namespace tarry::model
