// The time derivative of a history: that of its interpolant, within one segment.

#include <algorithm>
#include <functional>

#include "history/history.hpp"
#include "history/old_past.hpp"

namespace tarry {

std::optional<std::size_t> History::slope_interval(double t, Limit limit) const {
  const auto ends_interval = [&](std::size_t node) {
    if (node == nodes_.size()) return guess_.degree > 0;
    return node > oldest_ && !nodes_[node].begins_segment;
  };
  const auto [right, is_on_node] = locate(t, limit);
  if (is_on_node && ends_interval(right + 1) && (limit == Limit::after || !ends_interval(right)))
    return right + 1;
  return ends_interval(right) ? std::optional(right) : std::nullopt;
}

/// Differentiation costs an order, which one more node wins back. In the newest interval all nodes
/// lie on one side, and a step that read itself from more than its own formula has would be
/// unstable.
int History::slope_width(std::size_t right) const {
  if (slopes_match_values_) return nodes_[right].stencil;
  const int more = right + 1 == nodes_.size() ? -1 : 1;
  return std::clamp(nodes_[right].stencil + more, 2, widest_stencil);
}

History::Terms History::slope_terms(std::size_t right, double t) const {
  Terms terms;
  if (const Polynomial& polynomial = polynomial_before(right); polynomial.degree > 0) {
    const double x = (t - nodes_[right - 1].t) / polynomial.length;
    terms.count = static_cast<std::size_t>(polynomial.degree);
    double power = 1 / polynomial.length;
    for (std::size_t j = 0; j < terms.count; ++j, power *= x) {
      terms.weights[j] = static_cast<double>(j + 1) * power;
      terms.arrays[j] = polynomial.powers.data() + j * state_size_;
    }
    return terms;
  }
  const auto [first, end] = stencil(right, slope_width(right));
  for (std::size_t i = first; i < end; ++i) {
    // The product rule, on each factor of a Lagrange polynomial.
    double value = 1;
    double derivative = 0;
    for (std::size_t j = first; j < end; ++j) {
      if (j == i) continue;
      const double gap = nodes_[i].t - nodes_[j].t;
      derivative = (derivative * (t - nodes_[j].t) + value) / gap;
      value *= (t - nodes_[j].t) / gap;
    }
    terms.weights[terms.count] = derivative;
    terms.arrays[terms.count++] = nodes_[i].values.data();
  }
  return terms;
}

bool History::has_slope(double t, Limit limit) const {
  return is_old(t) || slope_interval(t, limit).has_value();
}

void History::slope(double edge, Limit side, double t, std::span<double> out,
                    Selection selection) const {
  require_kept(edge);
  if (is_old(edge)) {
    const auto query = [&](const History& part, std::span<double> room, Selection own) {
      part.slope(edge, side, t, room, own);
      return std::span<const double>(room);
    };
    return old_->write(edge, side, std::cref(query), selection, out);
  }
  const std::optional<std::size_t> right = slope_interval(edge, side);
  if (!right) {
    std::ranges::fill(out.first(state_size_), 0.0);
    return;
  }
  // Further out an interpolant is worse than a constant.
  const double reach = *right < nodes_.size() ? (nodes_[*right].t - nodes_[*right - 1].t) / 4 : 0;
  add_up(slope_terms(*right, std::clamp(t, edge - reach, edge + reach)), out, selection);
}

double History::slope_weight_of_newest(double t) const {
  const std::optional<std::size_t> right = slope_interval(t, Limit::before);
  if (!right) return 0;
  const Terms terms = slope_terms(*right, t);
  const std::size_t last = terms.count - 1;
  return terms.arrays[last] == nodes_.back().values.data() ? terms.weights[last] : 0;
}

}  // namespace tarry
