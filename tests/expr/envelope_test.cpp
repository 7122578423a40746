#include "expr/envelope.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <random>

#include "expr/bumps.hpp"

namespace tarry::expr {
namespace {

/// A function of t alone, of every pointwise operation.
Id random_function_of_time(Graph& graph, std::mt19937& random) {
  std::vector<Id> pool{graph.time(), graph.scale(-3, graph.time()), graph.constant(0.7),
                       graph.constant(2)};
  const auto pick = [&] { return pool[random() % pool.size()]; };
  constexpr auto first = static_cast<unsigned>(Op::negate);
  constexpr auto last = static_cast<unsigned>(Op::select);
  while (pool.size() < 9) {
    const auto op = static_cast<Op>(first + random() % (last - first + 1));
    if (op == Op::table || op == Op::fallback) continue;
    Node node{.op = op, .operands = {pool.back()}};
    for (int i = 1; i < arity(op); ++i) node.operands[i] = pick();
    if (arity(op) > 1 && random() % 2 == 0) std::swap(node.operands[0], node.operands[1]);
    pool.push_back(graph.remake(node));
  }
  return pool.back();
}

/// Nothing if a part is not finite.
std::optional<double> value_at_time(const Graph& graph, Id root, double t) {
  std::unordered_map<Id, double> values;
  for (const Id id : graph.below(root)) {
    const Node node = graph[id];
    const auto [a, b, c] = node.operands;
    const double leaf = node.op == Op::time ? t : node.value;
    values[id] = is_leaf(node.op) ? leaf : evaluate(node.op, values[a], values[b], values[c]);
    if (!std::isfinite(values[id])) return std::nullopt;
  }
  return values[root];
}

TEST(Envelope, HoldsEveryValueAndEveryChord) {
  std::mt19937 random(1);
  int bounded = 0;
  for (int trial = 0; trial < 4000; ++trial) {
    Graph graph;
    const Id root = random_function_of_time(graph, random);
    const double from = std::uniform_real_distribution(-2.0, 2.0)(random);
    const double step = std::pow(10, std::uniform_real_distribution(-3.0, -1.0)(random));
    std::vector<double> values;
    for (int k = 0; k <= 16; ++k) {
      if (const auto value = value_at_time(graph, root, from + k * step)) values.push_back(*value);
    }
    if (values.size() <= 16) continue;
    const auto [value, slope] = EnvelopeTape(graph, root)({{{{from, from + 16 * step}, {1, 1}}}});
    bounded += std::isfinite(slope.high - slope.low) ? 1 : 0;
    for (std::size_t k = 1; k < values.size(); ++k) {
      const double rounding = 1e-11 * (1 + std::abs(values[k]) + std::abs(values[k - 1]));
      ASSERT_GE(values[k], value.low - rounding) << trial;
      ASSERT_LE(values[k], value.high + rounding) << trial;
      ASSERT_GE(values[k] - values[k - 1], step * slope.low - rounding) << trial;
      ASSERT_LE(values[k] - values[k - 1], step * slope.high + rounding) << trial;
    }
  }
  EXPECT_GT(bounded, 1500);
}

TEST(Bumps, OrdinaryKineticsHaveNoneAndAPeakHasSome) {
  Graph graph;
  const Id u = graph.unknown(0, 1);
  const auto count = [&](Id root) {
    return find_bumps(graph, {&root, 1}, true, [](const Node&) { return Range{0, 10}; }).size();
  };
  const auto power = [&](Id base, double n) {
    return graph.make(Op::power, base, graph.constant(n));
  };
  EXPECT_EQ(count(graph.divide(u, graph.add(Graph::one, power(u, 10)))), 0U);
  EXPECT_EQ(count(graph.multiply(u, graph.make(Op::exp, graph.scale(-1, u)))), 0U);
  EXPECT_EQ(count(graph.make(Op::tanh, u)), 0U);
  EXPECT_EQ(count(graph.make(Op::exp, graph.scale(-1, power(u, 2)))), 1U);
}

}  // namespace
}  // namespace tarry::expr
