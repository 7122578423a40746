#include <algorithm>
#include <memory>

#include "algebra/lanes.hpp"
#include "core/log.hpp"
#include "history/history.hpp"
#include "history/old_past.hpp"

namespace tarry {
namespace {

/// Lagrange's formula, with each term's product built up on the way. `value(node, out)` reads a
/// node.
template <class V, class Stencil, class Value>
TARRY_LANEWISE V interpolate(const Stencil& stencil, const V& t, Value value) {
  V sum{};
  V product = sum + 1;
  for (std::size_t i = 0; i < stencil.count; ++i) {
    const V distance = (t - stencil.times[i]) * stencil.unit;
    V at_node;
    value(stencil.values[i], at_node);
    sum = sum * distance + product * stencil.scales[i] * at_node;
    product *= distance;
  }
  return sum;
}

constexpr std::size_t queries_at_once = lane_count<Narrow>;
constexpr std::size_t flops_for_a_node = 7;

/// At least `queries_at_once` queries on one stencil. The last lanes may repeat a few.
template <class Stencil>
TARRY_VECTORISED void interpolate_many(const Stencil& stencil, const std::size_t* entries,
                                       const double* times, std::span<double> values) {
  log_flops(flops_for_a_node * stencil.count * values.size());
  for (std::size_t next = 0; next < values.size(); next += queries_at_once) {
    const std::size_t at = std::min(next, values.size() - queries_at_once);
    const std::size_t* const entry = entries + at;
    store(&values[at],
          interpolate(stencil, load<Narrow>(times + at), [entry](const double* node, Narrow& out) {
            // The next runs read most of the same nodes, which the processor does not foresee.
            prefetch(node + entry[0], 8 * doubles_per_cache_line);
            out = Narrow{node[entry[0]], node[entry[1]], node[entry[2]], node[entry[3]]};
          }));
  }
}

}  // namespace

History::Sampler::Sampler(const History& history) : history_(history) {}

/// A batch mostly reads the recent past, so stencils are kept by their distance from the newest
/// node.
const History::Sampler::Stencil& History::Sampler::stencil_for(std::size_t right,
                                                               bool is_for_slope) {
  const std::vector<Node>& nodes = history_.nodes_;
  const std::size_t back = nodes.size() - 1 - right;
  std::vector<Stencil>& known = is_for_slope ? slope_stencils_ : stencils_;
  if (back >= known.size()) known.resize(back + 1);
  Stencil& stencil = known[back];
  if (stencil.count > 0) return stencil;
  const auto [first, end] =
      history_.stencil(right, is_for_slope ? history_.slope_width(right) : nodes[right].stencil);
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

OldSampler& History::Sampler::old() {
  if (!old_) old_ = std::make_shared<OldSampler>(*history_.old_);
  return *old_;
}

double History::Sampler::operator()(std::size_t entry, double t, Limit limit) {
  if (history_.is_old(t)) {
    double value = 0;
    old().answer_run({&entry, 1}, {&t, 1}, limit, t, {&value, 1});
    return value;
  }
  const auto [right, is_on_node] = history_.locate(t, limit);
  return is_on_node ? history_.nodes_[right].values[entry] : between(right, entry, t);
}

std::size_t History::Sampler::answer_run(std::span<const std::size_t> entries,
                                         std::span<const double> times, Limit limit, double latest,
                                         std::span<double> values) {
  if (history_.is_old(times[0])) return old().answer_run(entries, times, limit, latest, values);
  const std::vector<Node>& nodes = history_.nodes_;
  const auto [right, is_on_node] = history_.locate(times[0], limit);
  if (is_on_node) {
    values[0] = nodes[right].values[entries[0]];
    return 1;
  }
  std::size_t count = 1;
  if (right < nodes.size()) {
    // A time within rounding of a node takes that node's value, so it ends the run.
    const double from = nodes[right - 1].t + history_.resolution_.same_time(nodes[right - 1].t);
    const double to =
        std::min(nodes[right].t - history_.resolution_.same_time(nodes[right].t), latest);
    while (count < times.size() && times[count] > from && times[count] < to) ++count;
  }
  if (count >= queries_at_once && nodes[right].polynomial.degree == 0) {
    interpolate_many(stencil_for(right), entries.data(), times.data(), values.first(count));
  } else {
    for (std::size_t i = 0; i < count; ++i) values[i] = between(right, entries[i], times[i]);
  }
  return count;
}

double History::Sampler::between(std::size_t right, std::size_t entry, double t) {
  if (const Polynomial& polynomial = history_.polynomial_before(right); polynomial.degree > 0) {
    const Node& left = history_.nodes_[right - 1];
    const double x = (t - left.t) / polynomial.length;
    double sum = 0;
    for (auto j = static_cast<std::size_t>(polynomial.degree); j-- > 0;)
      sum = (sum + polynomial.powers[j * history_.state_size_ + entry]) * x;
    log_flops(2 * polynomial.degree + 3);
    return left.values[entry] + sum;
  }
  const Stencil& stencil = stencil_for(right);
  log_flops(flops_for_a_node * stencil.count);
  return interpolate(stencil, t, [entry](const double* node, double& out) { out = node[entry]; });
}

double History::Sampler::slope(std::size_t entry, double t, Limit limit) {
  if (history_.is_old(t)) return old().slope(entry, t, limit);
  const std::vector<Node>& nodes = history_.nodes_;
  auto interval = history_.slope_interval(t, limit);
  if (!interval) interval = history_.slope_interval(t, Limit::before);
  if (!interval) return 0;
  const std::size_t right = *interval;
  if (const Polynomial& polynomial = history_.polynomial_before(right); polynomial.degree > 0) {
    const double x = (t - nodes[right - 1].t) / polynomial.length;
    double sum = 0;
    for (auto j = static_cast<std::size_t>(polynomial.degree); j-- > 0;)
      sum = sum * x +
            static_cast<double>(j + 1) * polynomial.powers[j * history_.state_size_ + entry];
    return sum / polynomial.length;
  }
  // The recurrence for the value, and the product rule on each of its steps.
  const Stencil& stencil = stencil_for(right, /*is_for_slope=*/true);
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
