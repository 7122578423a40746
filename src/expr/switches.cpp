#include "expr/switches.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <numeric>
#include <stdexcept>

#include "core/limits.hpp"
#include "expr/derivative.hpp"
#include "expr/tape.hpp"

namespace tarry::expr {
namespace {

/// A function is monotonic only between its poles, so they are sought too.
std::optional<Trigger> pole_of(Graph& graph, const Node& node) {
  if (node.op == Op::divide) return Trigger{node.operands[1]};
  if (node.op == Op::tan) return Trigger{graph.make(Op::cos, node.operands[0])};
  if (node.op == Op::power && graph.number(node.operands[1]) < 0.0)
    return Trigger{node.operands[0]};
  return std::nullopt;
}

bool depends_on_time_alone(const Graph& graph, Id id) {
  return graph[id].reads == reads_time && graph[id].nesting == 0;
}

/// Finds where a trigger fires, given knots between which its function is monotonic.
class Bisector {
 public:
  Bisector(const Graph& graph, const Trigger& trigger)
      : tape_(graph, {&trigger.function, 1}, {}, true), at_integers_(trigger.at_integers) {}

  /// `knots` ascend. Times closer than `blur` are not told apart.
  std::vector<double> among(std::span<const double> knots, double blur) {
    std::vector<double> found;
    double before = region(knots[0]);
    for (std::size_t i = 1; i < knots.size(); ++i) {
      const double after = region(knots[i]);
      for (double from = knots[i - 1]; before != after; before = region(from)) {
        const auto [low, high] = bisect(from, knots[i], before, blur);
        const double t = value(low) == 0 ? low : high;
        if (found.empty() || t - found.back() > 4 * blur) found.push_back(t);
        if (found.size() > limits::switches) throw std::length_error("too many switches");
        from = high;
      }
    }
    return found;
  }

 private:
  double value(double t) {
    double result = 0;
    tape_.run(std::array{Source{&t}}, std::array{Target{&result}}, 1);
    return result;
  }

  /// A number that changes where the trigger fires.
  double region(double t) {
    constexpr double undefined_region = 0.5;
    const double f = value(t);
    return std::isnan(f) ? undefined_region : evaluate(at_integers_ ? Op::floor : Op::sign, f);
  }

  std::pair<double, double> bisect(double low, double high, double region_of_low, double blur) {
    // Zero is tried first, since halving would never quite reach it.
    double middle = low < 0 && high > 0 ? 0 : std::midpoint(low, high);
    for (; middle > low && middle < high && high - low > blur / 1024;
         middle = std::midpoint(low, high)) {
      (region(middle) == region_of_low ? low : high) = middle;
    }
    return {low, high};
  }

  Tape tape_;
  bool at_integers_;
};

/// Uneven, so that no period can hide between them.
std::vector<double> sample_times(double from, double to, std::size_t count) {
  std::vector<double> times{from, to};
  for (std::size_t i = 0; i < count; ++i) {
    const auto index = static_cast<double>(i);
    const double jitter = std::fmod((index + 1) * (index + 1) * std::numbers::phi, 1.0);
    times.push_back(from + (to - from) * (index + jitter) / static_cast<double>(count));
  }
  return times;
}

/// Between the switches of its parts and its own extrema, a function is monotonic. The extrema are
/// found from samples, which are doubled until they show nothing new.
std::vector<double> times_of(Graph& graph, const Trigger& trigger, std::span<const double> inner,
                             double from, double to) {
  const double blur =
      4 * std::numeric_limits<double>::epsilon() * std::max(std::abs(from), std::abs(to));
  Bisector crossings(graph, trigger);
  Bisector extrema(graph, {time_derivative(graph, trigger.function)});
  std::size_t known_extrema = 0;
  for (std::size_t samples = 512;; samples *= 2) {
    std::vector<double> knots = sample_times(from, to, samples);
    for (const double t : inner)
      knots.insert(knots.end(), {std::max(t - blur, from), std::min(t + blur, to)});
    std::ranges::sort(knots);
    const std::vector<double> turns = extrema.among(knots, blur);
    if ((samples > 512 && turns.size() == known_extrema) || samples > 2 * limits::switches) {
      knots.insert(knots.end(), turns.begin(), turns.end());
      std::ranges::sort(knots);
      return crossings.among(knots, blur);
    }
    known_extrema = turns.size();
  }
}

}  // namespace

std::optional<Trigger> trigger_of(Graph& graph, const Node& node) {
  const auto [a, b, c] = node.operands;
  switch (node.op) {
    case Op::less:
    case Op::less_equal:
    case Op::equal:
    case Op::not_equal:
      return Trigger{graph.subtract(a, b)};
    case Op::heaviside:
    case Op::sign:
    case Op::atan2:
      return Trigger{a};
    case Op::floor:
      return Trigger{a, true};
    case Op::mod:
      return Trigger{graph.divide(a, b), true};
    case Op::abs:
      return Trigger{a, false, true};
    case Op::min:
    case Op::max:
      return Trigger{graph.subtract(a, b), false, true};
    default:
      return std::nullopt;
  }
}

unsigned axes_read(const Graph& graph, Id root) {
  unsigned bits = 0;
  for (const Id id : graph.below(root)) {
    if (graph[id].op == Op::coordinate) bits |= 1U << static_cast<unsigned>(graph[id].index);
  }
  return bits;
}

bool switches_in_space(const Graph& graph, Id id) {
  const Op op = graph[id].op;
  const bool switches = can_jump(op) || op == Op::abs || op == Op::min || op == Op::max;
  if (!switches || graph[id].reads != reads_point) return false;
  return std::ranges::all_of(graph.below(id), [&](Id part) {
    return is_pointwise(graph[part].op) || graph[part].op == Op::coordinate ||
           graph.is_number(part);
  });
}

std::vector<Id> jumps_in_space(const Graph& graph, std::span<const Id> roots) {
  std::vector<Id> jumps = graph.below(
      roots, [&](Id id) { return !is_pointwise(graph[id].op) || !graph.reads(id, reads_point); });
  std::erase_if(jumps,
                [&](Id id) { return !can_jump(graph[id].op) || !switches_in_space(graph, id); });
  return jumps;
}

std::optional<GuardOf> guard_of(Graph& graph, Id id) {
  const Node node = graph[id];
  auto [a, b, c] = node.operands;
  if (node.op == Op::floor) return GuardOf{a, true};
  if (node.op == Op::mod) return GuardOf{graph.divide(a, b), true};
  if (node.op != Op::less && node.op != Op::less_equal && node.op != Op::heaviside &&
      node.op != Op::sign)
    return std::nullopt;
  if (b == Graph::zero && graph[a].op == Op::subtract) {
    b = graph[a].operands[1];
    a = graph[a].operands[0];
  }
  return GuardOf{graph.subtract(std::max(a, b), std::min(a, b)), false, a < b};
}

std::vector<Id> term_sizes(Graph& graph, std::span<const Id> roots) {
  std::unordered_map<Id, Id> sizes;
  const auto size_of = [&](Id id) {
    const Node node = graph[id];
    const auto [a, b, c] = node.operands;
    switch (node.op) {
      case Op::add:
      case Op::subtract:
        return graph.add(sizes.at(a), sizes.at(b));
      case Op::multiply:
        return graph.multiply(sizes.at(a), sizes.at(b));
      case Op::divide:
        return graph.divide(sizes.at(a), graph.make(Op::abs, b));
      case Op::select:
        return graph.make(Op::select, a, sizes.at(b), sizes.at(c));
      case Op::negate:
      case Op::abs:
      case Op::sin:
      case Op::tanh:
        return sizes.at(a);
      case Op::integral:
      case Op::mean:
        return graph.make(node.op, sizes.at(a));
      // Rounding spreads over a field, so that any point has that of the largest.
      case Op::maximum:
      case Op::minimum:
      case Op::probe:
        return graph.make(Op::maximum, sizes.at(a));
      default:
        return graph.make(Op::abs, id);
    }
  };
  for (const Id id : graph.below(roots)) sizes[id] = size_of(id);
  std::vector<Id> results;
  for (const Id root : roots) results.push_back(sizes.at(root));
  return results;
}

bool is_for_a_side(const Graph& graph, Id root) {
  return std::ranges::any_of(graph.below(root), [&](Id id) {
    return graph[id].op == Op::outward || graph[id].role != Role::value;
  });
}

std::vector<Id> moving_switches(Graph& graph, std::span<const Id> roots) {
  std::vector<Id> found;
  for (const Id id : graph.below(roots, [&](Id part) { return !graph.reads(part, reads_time); })) {
    if (graph[id].reads != (reads_time | reads_point) || graph[id].nesting > 0) continue;
    const auto trigger = trigger_of(graph, graph[id]);
    if (trigger && graph[trigger->function].reads == graph[id].reads) found.push_back(id);
  }
  return found;
}

std::vector<Switch> find_switches(Graph& graph, std::span<const Id> roots, double from, double to) {
  std::unordered_map<Id, std::vector<double>> times;
  std::vector<Switch> all;
  for (const Id id : graph.below(roots, [&](Id part) { return !graph.reads(part, reads_time); })) {
    const auto trigger = graph.reads(id, reads_time) ? trigger_of(graph, graph[id]) : std::nullopt;
    if (!trigger || !depends_on_time_alone(graph, trigger->function)) continue;
    std::vector<double> inner;
    for (const Id part : graph.below(trigger->function)) {
      const auto pole = times.contains(part) ? std::nullopt : pole_of(graph, graph[part]);
      if (pole && graph.reads(pole->function, reads_time))
        times[part] = times_of(graph, *pole, inner, from, to);
      if (times.contains(part)) inner.insert(inner.end(), times[part].begin(), times[part].end());
    }
    times[id] = times_of(graph, *trigger, inner, from, to);
    for (const double t : times[id]) all.push_back({t, trigger->is_kink});
    if (all.size() > limits::switches) throw std::length_error("too many switches");
  }
  return all;
}

}  // namespace tarry::expr
