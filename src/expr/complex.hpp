#pragma once

// Complex values as pairs of real nodes. A pair lasts only while an expression is bound, so no
// later pass meets one.

#include <functional>
#include <optional>

#include "expr/graph.hpp"

namespace tarry::expr {

inline bool is_complex(const Graph& graph, Id id) { return graph[id].op == Op::complex; }

// These take a real value too.
inline Id real_part(const Graph& graph, Id id) {
  return is_complex(graph, id) ? graph[id].operands[0] : id;
}
inline Id imaginary_part(const Graph& graph, Id id) {
  return is_complex(graph, id) ? graph[id].operands[1] : Graph::zero;
}

/// Applies a map that commutes with taking parts, as a delay or a real linear operator does.
Id on_parts(Graph& graph, Id id, const std::function<Id(Id)>& map);

/// A pointwise operation on values that are real or complex, with principal values for the latter.
/// Nothing if an operand is complex and must not be.
std::optional<Id> make_pointwise(Graph& graph, Op op, Id a, Id b = Graph::zero, Id c = Graph::zero);

Id make_function(Graph& graph, ComplexFunction function, Id id);

}  // namespace tarry::expr
