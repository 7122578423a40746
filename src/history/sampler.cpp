#include <algorithm>

#include "history/history.hpp"

namespace tarry {

History::Sampler::Sampler(const History& history) : history_(history) {}

/// A batch mostly reads the recent past, so stencils are kept by their distance from the newest
/// node.
const History::Sampler::Stencil& History::Sampler::stencil_for(std::size_t right) {
  const std::vector<Node>& nodes = history_.nodes_;
  const std::size_t back = nodes.size() - 1 - right;
  if (back >= stencils_.size()) stencils_.resize(back + 1);
  Stencil& stencil = stencils_[back];
  if (stencil.count > 0) return stencil;
  const auto [first, end] = history_.stencil(right, nodes[right].stencil);
  stencil.count = end - first;
  stencil.unit = 1 / (nodes[end - 1].t - nodes[first].t);
  for (std::size_t i = 0; i < stencil.count; ++i) {
    stencil.times[i] = nodes[first + i].t;
    stencil.values[i] = nodes[first + i].values.data();
    double product = 1;
    for (std::size_t j = first; j < end; ++j)
      product *= j == first + i ? 1 : (stencil.times[i] - nodes[j].t) * stencil.unit;
    stencil.scales[i] = 1 / product;
  }
  return stencil;
}

double History::Sampler::operator()(std::size_t entry, double t, Limit limit) {
  const auto [right, is_on_node] = history_.locate(t, limit);
  if (is_on_node) return history_.nodes_[right].values[entry];
  if (const Polynomial& polynomial = history_.polynomial_before(right); polynomial.degree > 0) {
    const Node& left = history_.nodes_[right - 1];
    const double x = (t - left.t) / polynomial.length;
    double sum = 0;
    for (auto j = static_cast<std::size_t>(polynomial.degree); j-- > 0;)
      sum = (sum + polynomial.powers[j * history_.state_size_ + entry]) * x;
    return left.values[entry] + sum;
  }
  // Lagrange's formula, with each term's product built up on the way.
  const Stencil& stencil = stencil_for(right);
  double sum = 0;
  double product = 1;
  for (std::size_t i = 0; i < stencil.count; ++i) {
    const double distance = (t - stencil.times[i]) * stencil.unit;
    sum = sum * distance + product * stencil.scales[i] * stencil.values[i][entry];
    product *= distance;
  }
  return sum;
}

double History::Sampler::slope(std::size_t entry, double t, Limit limit) {
  const std::vector<Node>& nodes = history_.nodes_;
  const auto ends_interval = [&](std::size_t node) {
    if (node == nodes.size()) return history_.guess_.degree > 0;
    return node > history_.oldest_ && !nodes[node].begins_segment;
  };
  auto [right, is_on_node] = history_.locate(t, limit);
  if (is_on_node && ends_interval(right + 1) && (limit == Limit::after || !ends_interval(right)))
    ++right;
  if (!ends_interval(right)) return 0;
  if (const Polynomial& polynomial = history_.polynomial_before(right); polynomial.degree > 0) {
    const double x = (t - nodes[right - 1].t) / polynomial.length;
    double sum = 0;
    for (auto j = static_cast<std::size_t>(polynomial.degree); j-- > 0;)
      sum = sum * x +
            static_cast<double>(j + 1) * polynomial.powers[j * history_.state_size_ + entry];
    return sum / polynomial.length;
  }
  // The recurrence for the value, and the product rule on each of its steps.
  const Stencil& stencil = stencil_for(right);
  double sum = 0;
  double product = 1;
  double sum_slope = 0;
  double product_slope = 0;
  for (std::size_t i = 0; i < stencil.count; ++i) {
    const double distance = (t - stencil.times[i]) * stencil.unit;
    const double weight = stencil.scales[i] * stencil.values[i][entry];
    sum_slope = sum_slope * distance + sum + product_slope * weight;
    sum = sum * distance + product * weight;
    product_slope = product_slope * distance + product;
    product *= distance;
  }
  return sum_slope * stencil.unit;
}

}  // namespace tarry
