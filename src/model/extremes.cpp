// A polynomial through the values of a field overshoots at a kink or a jump. So only a smooth field
// is searched between its points, and the usual kinks are first moved out of the search.

#include "model/extremes.hpp"

#include <algorithm>

namespace tarry::model {
namespace {

using expr::Graph;
using expr::Id;
using expr::Op;

bool has_no_switch(const Graph& graph, Id field) {
  const auto is_uniform = [&](Id id) { return !graph.reads(id, expr::reads_point); };
  constexpr std::array switches{Op::abs, Op::sign, Op::floor, Op::heaviside, Op::min,
                                Op::max, Op::mod,  Op::atan2, Op::random};
  return std::ranges::none_of(graph.below(field, is_uniform), [&](Id id) {
    const expr::Node node = graph[id];
    if (node.op == Op::select) return !is_uniform(node.operands[0]);
    return !is_uniform(id) &&
           (expr::is_condition(node.op) || std::ranges::count(switches, node.op) > 0);
  });
}

Id search_node(Graph& graph, Op op, Id field, bool is_smooth) {
  return graph.remake({.op = op,
                       .value = is_smooth ? expr::between_points : 0,
                       .operands = {field, Graph::zero, Graph::zero}});
}

struct Extreme {
  Id value;
  Id place;
};

class ExtremeBuilder {
 public:
  explicit ExtremeBuilder(Graph& graph) : graph_(graph) {}

  Extreme of(Id field, bool is_greatest) {
    // A generated model may nest thousands of kinks, and each piece costs a search.
    constexpr int most_parts = 32;
    const bool is_smooth = has_no_switch(graph_, field);
    if (++parts_ <= most_parts && graph_.reads(field, expr::reads_point) &&
        (!is_smooth || graph_[field].op == Op::sqrt)) {
      if (const auto outside = from_operands(field, is_greatest)) return *outside;
    }
    return {search_node(graph_, is_greatest ? Op::maximum : Op::minimum, field, is_smooth),
            search_node(graph_, is_greatest ? Op::argmax : Op::argmin, field, is_smooth)};
  }

 private:
  std::optional<Extreme> from_operands(Id field, bool is_greatest) {
    const expr::Node node = graph_[field];
    const auto [a, b, c] = node.operands;
    const auto is_uniform = [&](Id id) { return !graph_.reads(id, expr::reads_point); };
    const auto is_positive = [&](Id id) {
      return graph_.is_number(id) && graph_.make(Op::less, Graph::zero, id) == Graph::one;
    };
    // For an operation that rises or falls with one operand.
    const auto through = [&](int operand, bool rises) {
      const Extreme inner = of(node.operands[operand], rises == is_greatest);
      expr::Node outer = node;
      outer.operands[operand] = inner.value;
      return Extreme{graph_.remake(outer), inner.place};
    };
    switch (node.op) {
      case Op::abs:
        if (!is_greatest) break;
        return either(of(a, true), of(graph_.make(Op::negate, a), true), true);
      case Op::max:
      case Op::min:
        if (is_uniform(a) || is_uniform(b)) return through(is_uniform(a) ? 1 : 0, true);
        if (is_greatest != (node.op == Op::max)) break;
        return either(of(a, is_greatest), of(b, is_greatest), is_greatest);
      case Op::negate:
        return through(0, false);
      case Op::sqrt:
        return is_greatest ? through(0, true) : least_root(field);
      case Op::power:
        if (graph_[a].op != Op::abs || !is_positive(b)) break;
        return through(0, true);
      case Op::add:
      case Op::subtract:
        if (is_uniform(a)) return through(1, node.op == Op::add);
        if (is_uniform(b)) return through(0, true);
        break;
      case Op::multiply:
      case Op::divide:
        if (is_positive(b)) return through(0, true);
        if (is_positive(a) && node.op == Op::multiply) return through(1, true);
        break;
      default:
        break;
    }
    return std::nullopt;
  }

  /// The polynomial may dip below zero where no point does. If one does, the result is undefined.
  Extreme least_root(Id root) {
    const Extreme inner = of(graph_[root].operands[0], false);
    const Id between = graph_.make(Op::sqrt, graph_.make(Op::max, inner.value, Graph::zero));
    return {graph_.make(Op::min, between, graph_.make(Op::minimum, root)), inner.place};
  }

  Extreme either(Extreme a, Extreme b, bool is_greatest) {
    constexpr double tie = 1e-9;  // as between the peaks of one field
    const Id value = graph_.make(is_greatest ? Op::max : Op::min, a.value, b.value);
    const auto falls_short = [&](Id own) {
      return graph_.make(Op::less, graph_.scale(tie, graph_.make(Op::abs, value)),
                         graph_.make(Op::abs, graph_.subtract(value, own)));
    };
    const Id first = graph_.make(Op::min, a.place, b.place);
    return {value, graph_.make(Op::select, falls_short(a.value), b.place,
                               graph_.make(Op::select, falls_short(b.value), a.place, first))};
  }

  Graph& graph_;
  int parts_ = 0;
};

}  // namespace

Id search_of(Model& model, Op op, Id field) {
  if (expr::is_place(op) && (model.mesh || model.box.dimension != 1)) {
    throw OperandError(std::string("is a place on a line, and the [domain] ") +
                       (model.mesh ? "is a mesh" : "has more than one axis"));
  }
  Graph& graph = model.graph;
  if (model.mesh || model.box.order == 2) return graph.make(op, field);
  if (op == Op::where) return search_node(graph, op, field, has_no_switch(graph, field));
  const Extreme extreme = ExtremeBuilder(graph).of(field, op == Op::maximum || op == Op::argmax);
  return expr::is_place(op) ? extreme.place : extreme.value;
}

}  // namespace tarry::model
