#include "expr/graph.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace tarry::expr {
namespace {

std::uint8_t leaf_reads(const Node& leaf) {
  switch (leaf.op) {
    case Op::time:
      return leaf.role == Role::value ? reads_time : reads_direction;
    case Op::parameter:
      return leaf.role == Role::value ? 0 : reads_direction;
    case Op::branch:
      return reads_time;
    case Op::variable:
      return reads_variable;
    case Op::offset:
      return reads_point | reads_second;
    case Op::coordinate:
    case Op::random:
      return reads_point;
    case Op::unknown:
      if (leaf.role != Role::value && leaf.role != Role::lifted) {
        return reads_point | reads_direction;
      }
      return reads_point | (leaf.value == 0 ? reads_present : reads_past);
    default:
      return 0;
  }
}

}  // namespace

std::size_t Graph::Hash::operator()(const Node& node) const {
  auto hash = std::bit_cast<std::uint64_t>(node.value);
  for (const std::uint64_t part :
       {static_cast<Id>(node.op), static_cast<Id>(node.role), static_cast<Id>(node.index),
        node.operands[0], node.operands[1], node.operands[2], static_cast<Id>(node.is_slope)}) {
    hash = (hash ^ (hash >> 29U) ^ part) * 0x9E3779B97F4A7C15U;
  }
  return hash;
}

bool Graph::Same::operator()(const Node& a, const Node& b) const {
  return a.op == b.op && a.role == b.role && a.index == b.index && a.operands == b.operands &&
         a.is_slope == b.is_slope &&
         std::bit_cast<std::uint64_t>(a.value) == std::bit_cast<std::uint64_t>(b.value);
}

Graph::Graph() {
  constant(0);
  constant(1);
}

double Graph::unpinned(const Node& node) const {
  return node.op == Op::constant && node.is_parametric ? parametric_values_.at(node.origin())
                                                       : node.value;
}

double Graph::value(const Node& node) const {
  if (node.is_parametric) pinned_.insert(node.operands[0]);
  return unpinned(node);
}

std::optional<double> Graph::number(Id id) const {
  if (!is_number(id)) return std::nullopt;
  return value(nodes_[id]);
}

bool Graph::is_finite_number(Id id) const {
  return is_number(id) && std::isfinite(unpinned(nodes_[id]));
}

// Adding 0.0 turns -0.0 into 0.0, so that zero is one node.
Id Graph::constant(double value) { return intern({.value = value + 0.0}); }

Id Graph::constant_from(Id origin, double value) {
  parametric_values_[origin] = value + 0.0;
  return intern({.value = NAN, .operands = {origin, zero, zero}});
}

Id Graph::parameter(int index, double value) {
  return constant_from(intern({.op = Op::parameter, .index = index}), value);
}

std::set<int> Graph::pinned_parameters() const {
  std::set<int> indices;
  for (const Id id : all_below(std::vector(pinned_.begin(), pinned_.end()))) {
    if (nodes_[id].op == Op::parameter) indices.insert(nodes_[id].index);
  }
  return indices;
}

std::optional<Graph> Graph::with_parameters(std::span<const double> values) const {
  if (!pinned_.empty()) return std::nullopt;
  Graph plain;
  plain.positions_ = positions_;
  plain.position_indices_ = position_indices_;
  plain.splines_ = splines_;
  plain.nodes_.reserve(size());
  plain.ids_.reserve(size());
  std::vector<Id> firsts{zero, one};  // of the constants that now are equal
  for (Id id = one + 1; id < size(); ++id) {
    Node node = nodes_[id];
    for (Id& operand : node.operands) operand = firsts[operand];
    if (node.op == Op::parameter) {
      node = {.value = values[static_cast<std::size_t>(node.index)] + 0.0};
    } else if (node.op == Op::constant && node.is_parametric) {
      node = plain[node.origin()];
      if (node.value == 0 || !std::isfinite(node.value)) return std::nullopt;
    } else if (node.op == Op::unknown && node.is_parametric && !node.is_varying()) {
      node.value = plain[plain[node.time()].operands[1]].value;
      node.operands = {};
    } else if (has_only_numbers(nodes_[id])) {
      const double result = plain.result_of(node);
      if (is_condition(node.op) && result != result_of(nodes_[id])) return std::nullopt;
      node = {.value = result + 0.0};
    } else if (plain.simplified(node)) {
      return std::nullopt;
    }
    firsts.push_back(plain.intern(node));
    if (firsts.back() == id) continue;
    if (node.op != Op::constant) return std::nullopt;
    // No node uses this copy, but a formula may be it.
    plain.nodes_.push_back(plain[firsts.back()]);
  }
  return plain;
}

Id Graph::time() { return intern({.op = Op::time}); }
Id Graph::coordinate(int axis) { return intern({.op = Op::coordinate, .index = axis}); }
Id Graph::random(double seed) { return intern({.op = Op::random, .value = seed + 0.0}); }

Id Graph::unknown(int index, double delay, Role role) {
  return intern({.op = Op::unknown, .role = role, .index = index, .value = delay + 0.0});
}

Id Graph::unknown_at(int index, double delay, Id time) {
  if (!nodes_[time].is_parametric) return unknown(index, delay);
  pinned_.insert(time);
  // A delay of zero would pass for the present, which no parameter moves.
  return intern({.op = Op::unknown,
                 .index = index,
                 .value = delay > 0 ? delay : Node::varying,
                 .operands = {time, zero, zero}});
}

Id Graph::unknown_before(int index, Id delay) {
  return intern({.op = Op::unknown,
                 .index = index,
                 .value = unpinned(nodes_[delay]),
                 .operands = {subtract(time(), delay), zero, zero}});
}

Id Graph::slope_of(Id leaf) {
  Node node = nodes_[leaf];
  node.is_slope = true;
  return intern(node);
}

Id Graph::variable(int index) { return intern({.op = Op::variable, .index = index}); }

Id Graph::quadrature(int index, Id integrand) {
  if (index < 0 ? nodes_[integrand].op != Op::pairs : !reads(integrand, reads_variable))
    return integrand;
  return intern({.op = Op::quadrature,
                 .index = index,
                 .value = Node::varying,
                 .operands = {integrand, zero, zero}});
}

Id Graph::table(std::shared_ptr<const Spline> spline, Id argument) {
  splines_.push_back(std::move(spline));
  return over_space(Op::table, static_cast<int>(splines_.size()) - 1, argument);
}

Id Graph::make(Op op, Id a, Id b, Id c) { return remake({.op = op, .operands = {a, b, c}}); }

Id Graph::over_space(Op op, int index, Id a, Id b) {
  return remake({.op = op, .index = index, .operands = {a, b, zero}});
}

Id Graph::probe(Id field, const std::array<double, 3>& position) {
  const auto [entry, is_new] =
      position_indices_.try_emplace(position, static_cast<int>(positions_.size()));
  if (is_new) positions_.push_back(position);
  return over_space(Op::probe, entry->second, field);
}

Id Graph::remake(Node node) {
  const std::optional<Id> simpler = simplified(node);
  return simpler ? *simpler : intern(node);
}

bool Graph::has_only_numbers(const Node& node) const {
  return is_pointwise(node.op) &&
         std::ranges::all_of(node.operands, [&](Id id) { return is_number(id); });
}

double Graph::result_of(const Node& operation) const {
  const auto [a, b, c] = operation.operands;
  return evaluate(operation.op, unpinned(nodes_[a]), unpinned(nodes_[b]), unpinned(nodes_[c]));
}

Id Graph::folded(const Node& operation) {
  const double value = result_of(operation);
  if (std::ranges::none_of(operation.operands, [&](Id id) { return nodes_[id].is_parametric; }))
    return constant(value);
  const Id origin = intern(operation);
  // A condition is flat, and must stay plain for an if() to drop its other branch. Its origin
  // remains in the graph, where `with_parameters` tests it again.
  return is_condition(operation.op) ? constant(value) : constant_from(origin, value);
}

std::optional<Id> Graph::simplified(const Node& node) {
  const auto [a, b, c] = node.operands;
  if (node.op == Op::table && is_number(a))
    return constant((*spline(node.index))(value(nodes_[a])));
  if (has_only_numbers(node)) return folded(node);
  const auto is_minus_one = [&](Id id) { return is_number(id) && nodes_[id].value == -1; };
  switch (node.op) {
    case Op::negate:
      if (nodes_[a].op == Op::negate) return nodes_[a].operands[0];
      break;
    case Op::add:
      if (a == zero || b == zero) return a == zero ? b : a;
      break;
    case Op::subtract:
      if (b == zero) return a;
      if (a == zero) return make(Op::negate, b);
      break;
    case Op::multiply:
      if (a == zero || b == zero) return zero;
      if (a == one || b == one) return a == one ? b : a;
      if (is_minus_one(a)) return make(Op::negate, b);
      if (is_minus_one(b)) return make(Op::negate, a);
      break;
    case Op::divide:
      if (a == zero || b == one) return a;
      break;
    case Op::power:
      if (b == zero || b == one) return b == zero ? one : a;
      break;
    case Op::select:
      if (a == zero || a == one || b == c) return a == zero ? c : b;
      break;
    case Op::first:
      // A uniform flux piles up at a side that is shut.
      if (node.value == 0 ? !reads(a, reads_point) : a == zero) return zero;
      break;
    case Op::second:
    case Op::filter:
    case Op::outward:
      if (!reads(a, reads_point)) return zero;
      break;
    case Op::flux:
      if (a == zero || (c == zero && !reads(a, reads_point)) || !reads(b, reads_point)) {
        return multiply(a,
                        remake({Op::second, node.role, node.index, node.value, {b, zero, zero}}));
      }
      break;
    case Op::closed:
    case Op::inflow:
    case Op::pairs:
    case Op::integral:
      if (a == zero) return zero;
      break;
    case Op::second_point:
    case Op::mean:
    case Op::maximum:
    case Op::minimum:
    case Op::probe:
    case Op::lumped:
      if (!reads(a, reads_point)) return a;
      break;
    default:
      break;
  }
  return std::nullopt;
}

std::uint8_t Graph::varying_reads(const Node& leaf) const {
  const auto [first, second, third] = leaf.operands;
  unsigned bits = nodes_[first].reads | nodes_[second].reads | reads_past;
  if (leaf.op == Op::unknown) {
    // u(t, x = 1 - x) is fetched from the past, but it is the present.
    bits |= nodes_[first].op == Op::time ? reads_point | reads_present : reads_point;
  } else {
    // The variables of integrals around this one.
    std::unordered_set<int> open;
    for (const Id id : all_below({&first, 1})) {
      if (nodes_[id].op == Op::variable && nodes_[id].index != leaf.index)
        open.insert(nodes_[id].index);
      if (nodes_[id].op == Op::quadrature) open.erase(nodes_[id].index);
    }
    if (leaf.index == no_variable_nor_delay) bits |= reads_present;
    if (open.empty()) bits &= ~static_cast<unsigned>(reads_variable);
  }
  return static_cast<std::uint8_t>(
      leaf.role == Role::value ? bits : (bits & (reads_point | reads_second)) | reads_direction);
}

Id Graph::intern(Node node) {
  node.reads = node.is_varying() ? varying_reads(node) : leaf_reads(node);
  node.nesting = 0;
  for (const Id operand : node.inputs()) {
    node.reads |= nodes_[operand].reads;
    node.nesting = std::max(node.nesting, nodes_[operand].nesting);
  }
  node.varying_depth = node.integral_depth = 0;
  node.is_parametric = node.op == Op::parameter;
  for (const Id operand : node.operands) {
    if (operand == zero) continue;  // which may be the node that is being made
    node.is_parametric = node.is_parametric || nodes_[operand].is_parametric;
    node.varying_depth = std::max(node.varying_depth, nodes_[operand].varying_depth);
    node.integral_depth = std::max(node.integral_depth, nodes_[operand].integral_depth);
  }
  if (node.is_varying()) ++node.varying_depth;
  if (node.op == Op::quadrature) ++node.integral_depth;
  if (is_difference(node.op) || is_nonlocal(node.op) || node.op == Op::filter) ++node.nesting;
  if (node.op >= Op::first && node.op != Op::place && node.op != Op::complex)
    node.reads |= reads_point;
  if (node.op == Op::second_point) node.reads |= reads_second;
  if (node.op == Op::pairs) node.reads &= reads_changing | reads_point;
  if (is_reduction(node.op)) node.reads &= reads_changing;
  const auto [entry, is_new] = ids_.try_emplace(node, static_cast<Id>(nodes_.size()));
  if (is_new) nodes_.push_back(node);
  return entry->second;
}

std::vector<Id> Graph::below(std::span<const Id> roots, const std::function<bool(Id)>& stop) const {
  std::unordered_set<Id> seen;
  std::vector<Id> found;
  const auto visit = [&](Id id) {
    if (seen.insert(id).second) found.push_back(id);
  };
  std::ranges::for_each(roots, visit);
  for (std::size_t next = 0; next < found.size();) {
    const Node node = nodes_[found[next]];
    if (!stop || !stop(found[next])) std::ranges::for_each(node.inputs(), visit);
    ++next;
  }
  std::ranges::sort(found);
  return found;
}

Id Graph::substitute(Id root, const std::function<std::optional<Id>(Id)>& replacement) {
  Images images;
  return substitute(root, replacement, images);
}

Id Graph::substitute(Id root, const std::function<std::optional<Id>(Id)>& replacement,
                     Images& images) {
  const auto replace = [&](Id id) {
    if (images.contains(id)) return true;
    const std::optional<Id> result = replacement(id);
    if (result) images[id] = *result;
    return result.has_value();
  };
  for (const Id id : below(root, replace)) {
    if (images.contains(id)) continue;
    Node node = nodes_[id];
    for (int i = 0; i < arity(node.op); ++i) node.operands[i] = images.at(node.operands[i]);
    images[id] = remake(node);
  }
  return images.at(root);
}

std::vector<Id> Graph::all_below(std::span<const Id> roots) const {
  std::unordered_set<Id> seen;
  return all_below(roots, seen);
}

std::vector<Id> Graph::all_below(std::span<const Id> roots, std::unordered_set<Id>& seen) const {
  std::vector<Id> found;
  for (const Id root : roots) {
    if (seen.insert(root).second) found.push_back(root);
  }
  for (std::size_t next = 0; next < found.size(); ++next) {
    for (const Id operand : nodes_[found[next]].operands) {
      if (seen.insert(operand).second) found.push_back(operand);
    }
  }
  std::ranges::sort(found);
  return found;
}

}  // namespace tarry::expr
