#include "history/history.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include <tarry/error.hpp>

#include "algebra/combine.hpp"
#include "algebra/lagrange.hpp"
#include "core/infinity.hpp"
#include "history/old_past.hpp"

namespace tarry {

History::History(std::size_t state_size, Resolution resolution)
    : state_size_(state_size), resolution_(resolution) {}
History::History(History&& other) noexcept = default;
History& History::operator=(History&& other) noexcept = default;
History::~History() = default;

History::Node& History::append(double t, bool begins_segment) {
  if (spare_.empty()) {
    spare_.emplace_back(state_size_);
    ++allocated_;
  }
  if (spare_.back().data() == nullptr) spare_.back() = Array(state_size_);
  // The short first steps leave many spare states, whose memory is of more use elsewhere.
  constexpr std::size_t least_large_state = 100'000;
  constexpr std::size_t most_large_spares = 8;
  for (std::size_t i = 0; state_size_ >= least_large_state && i + most_large_spares < spare_.size();
       ++i)
    spare_[i] = Array();
  if (nodes_.empty()) earliest_ = t;
  nodes_.push_back({t, std::move(spare_.back()), 2, begins_segment || nodes_.empty()});
  spare_.pop_back();
  return nodes_.back();
}

std::span<double> History::add_polynomial(int degree, int most_degree) {
  // Those of another method, from before a checkpoint, may be too small.
  while (!spare_polynomials_.empty() && spare_polynomials_.back().room < most_degree) {
    allocated_ -= static_cast<std::size_t>(spare_polynomials_.back().room);
    spare_polynomials_.pop_back();
  }
  Polynomial& polynomial = newest().polynomial;
  if (spare_polynomials_.empty()) {
    polynomial.powers = Array(static_cast<std::size_t>(most_degree) * state_size_);
    polynomial.room = most_degree;
    allocated_ += static_cast<std::size_t>(most_degree);
  } else {
    polynomial = std::move(spare_polynomials_.back());
    spare_polynomials_.pop_back();
  }
  polynomial.degree = degree;
  polynomial.length = newest().t - newest(1).t;
  return std::span(polynomial.powers).first(static_cast<std::size_t>(degree) * state_size_);
}

void History::move_newest(double t) {
  evaluate(nodes_.size() - 1, t, newest().values);
  newest().t = t;
}

void History::guess_line(std::span<const double> slope) {
  if (guess_.powers.data() == nullptr) guess_.powers = Array(highest_degree * state_size_);
  guess_.degree = 1;
  guess_.length = 1;
  std::ranges::copy(slope, guess_.powers.begin());
}

void History::guess_again() {
  const Polynomial& last = newest().polynomial;
  guess_line(std::span(last.powers).first(static_cast<std::size_t>(last.degree) * state_size_));
  guess_.degree = last.degree;
  guess_.length = last.length;
}

void History::recycle(Node& node) {
  spare_.push_back(std::move(node.values));
  if (node.polynomial.degree > 0) spare_polynomials_.push_back(std::move(node.polynomial));
}

void History::drop_newest(std::size_t count) {
  for (; count > 0; --count) {
    recycle(nodes_.back());
    nodes_.pop_back();
  }
}

std::size_t History::first_interval(double t) const {
  // A walk from the oldest node is short, and leaves the queries their hint.
  const double before = t - resolution_.same_time(t);
  std::size_t right = oldest_;
  while (right + 1 < nodes_.size() && nodes_[right].t <= before) ++right;
  return right;
}

void History::forget_before(double t) {
  earliest_ = std::max(earliest_, std::min(t, nodes_.back().t));
  const std::size_t right = first_interval(t);
  // A later query in the same interval may reach further back if the segment is still growing.
  recycle_before(std::min(stencil(right, widest_stencil).first, right - (right > 0 ? 1 : 0)));
}

void History::release_before(double t) {
  const std::size_t right = first_interval(t);
  const std::size_t left = right - (right > 0 ? 1 : 0);
  recycle_before(nodes_[right].polynomial.degree > 0
                     ? left
                     : std::min(stencil(right, widest_stencil).first, left));
}

void History::recycle_before(std::size_t needed) {
  for (; oldest_ < needed; ++oldest_) recycle(nodes_[oldest_]);
  // `time_ahead` looks so far back to see whether steps were doubling.
  constexpr std::size_t margin = 4;
  if (!old_) timed_ = oldest_;
  while (timed_ + margin <= oldest_ && nodes_[timed_ + margin].t < earliest_) ++timed_;
  if (2 * timed_ > nodes_.size()) {
    nodes_.erase(nodes_.begin(), nodes_.begin() + static_cast<std::ptrdiff_t>(timed_));
    oldest_ -= timed_;
    handed_ -= std::min(handed_, std::exchange(timed_, 0));
  }
}

void History::release_unread(const std::function<bool(double)>& is_unread) {
  std::vector<bool> is_needed(nodes_.size());
  is_needed[oldest_] = true;
  const std::size_t for_later_steps = nodes_.back().polynomial.degree > 0 ? 1 : widest_stencil;
  for (std::size_t right = oldest_ + 1; right < nodes_.size(); ++right) {
    const Node& node = nodes_[right];
    if (right + for_later_steps >= nodes_.size()) is_needed[right] = true;
    if (node.begins_segment || is_unread((nodes_[right - 1].t + node.t) / 2)) continue;
    is_needed[right - 1] = is_needed[right] = true;
    if (node.polynomial.degree > 0) continue;
    const auto [first, end] = stencil(right, node.stencil);
    for (std::size_t i = first; i < end; ++i) is_needed[i] = true;
  }
  std::vector<Node> kept;
  for (std::size_t i = oldest_; i < nodes_.size(); ++i) {
    Node& node = nodes_[i];
    if (!is_needed[i]) {
      recycle(node);
      continue;
    }
    // No stencil may reach across the gap.
    if (i > oldest_ && !is_needed[i - 1]) {
      node.begins_segment = true;
      if (node.polynomial.degree > 0)
        spare_polynomials_.push_back(std::exchange(node.polynomial, {}));
    }
    kept.push_back(std::move(node));
  }
  nodes_ = std::move(kept);
  oldest_ = timed_ = 0;
}

void History::adopt(std::unique_ptr<OldPast> old) {
  old_ = std::move(old);
  handed_ = oldest_;
}

void History::hand_over(double t) {
  const bool is_first = whole_since_ == -infinity;
  const auto free_spares = [&] {
    allocated_ -= spare_.size();
    for (const Polynomial& spare : spare_polynomials_)
      allocated_ -= static_cast<std::size_t>(spare.room);
    spare_.clear();
    spare_polynomials_.clear();
  };
  for (; handed_ < nodes_.size(); ++handed_) {
    for (Trace& trace : old_->traces()) trace.append(nodes_[handed_], state_size_);
    if (!is_first) continue;
    // The many nodes of the first call give their memory back as they go, lest it be held twice.
    earlier_capacity_ = capacity();
    if (handed_ + widest_stencil < nodes_.size() && nodes_[handed_ + widest_stencil].t < t)
      recycle(nodes_[oldest_++]);
    free_spares();
  }
  whole_since_ = std::max(whole_since_, t);
  release_before(whole_since_);
  if (is_first) free_spares();
}

double History::earliest_of(std::size_t component) const {
  const auto index = old_ ? old_->field_of(component) : std::nullopt;
  return index ? std::clamp(old_->traces()[*index].earliest(), earliest_, whole_since())
               : whole_since();
}

double History::earliest_of_all() const {
  double latest = earliest_;
  for (std::size_t component = 0; old_ && component < old_->order().components(); ++component)
    latest = std::max(latest, earliest_of(component));
  return latest;
}

double History::capacity() const {
  return std::max(static_cast<double>(allocated_) + (old_ ? old_->states() : 0), earlier_capacity_);
}

int History::segment_length(int enough) const {
  int length = 1;
  for (std::size_t i = nodes_.size() - 1; length < enough && i > oldest_; --i, ++length) {
    if (nodes_[i].begins_segment) break;
  }
  return length;
}

double History::time_ahead(double t, std::size_t count) const {
  const auto marks = std::span(std::ranges::upper_bound(landmarks_, t), landmarks_.end());
  if (marks.size() >= count) return marks[count - 1];
  count -= marks.size();
  const auto timed = timed_nodes();
  const std::size_t next =
      is_old(t) ? timed_ + static_cast<std::size_t>(
                               std::ranges::upper_bound(timed, t, {}, &Node::t) - timed.begin())
                : first_after(t);
  const std::size_t last = next + count - 1;
  if (last >= nodes_.size()) return infinity;
  // A step that has doubled was short for want of back values, and not because of the solution.
  // Such steps return only faintly, since nodes that crowd together magnify their errors.
  constexpr double faintness = 8;
  std::size_t node = last + 1 - count;
  for (; node + 1 < nodes_.size(); ++node) {
    const bool has_doubled =
        node >= timed_ + 2 && !nodes_[node - 1].begins_segment &&
        nodes_[node].t - nodes_[node - 1].t > 1.99 * (nodes_[node - 1].t - nodes_[node - 2].t);
    if (!has_doubled && --count == 0) break;
  }
  return std::max(nodes_[last].t, t + (nodes_[node].t - t) / faintness);
}

std::size_t History::first_after(double t) const {
  for (const std::size_t guess : {last_found_, last_found_ + 1, last_found_ + 2}) {
    if (guess > oldest_ && guess < nodes_.size() && nodes_[guess - 1].t <= t &&
        t < nodes_[guess].t) {
      return last_found_ = guess;
    }
  }
  const auto kept = std::span(nodes_).subspan(oldest_);
  const auto found = std::ranges::upper_bound(kept, t, {}, &Node::t);
  return last_found_ = oldest_ + static_cast<std::size_t>(found - kept.begin());
}

std::pair<std::size_t, std::size_t> History::stencil(std::size_t right, int width) const {
  std::size_t first = right;
  std::size_t end = right;
  for (int taken = 0; taken < width; ++taken) {
    const bool has_earlier = first > oldest_ && !nodes_[first].begins_segment;
    const bool has_later = end < nodes_.size() && !nodes_[end].begins_segment;
    // Nodes that crowd together after a long step would magnify their errors within it.
    const bool is_crowded =
        has_later && has_earlier && end > right &&
        8 * (nodes_[end].t - nodes_[end - 1].t) < nodes_[right].t - nodes_[right - 1].t;
    if (has_earlier && (!has_later || is_crowded || right - first <= end - right)) {
      --first;
    } else if (has_later) {
      ++end;
    }
  }
  return {first, end};
}

History::Place History::locate(double t, Limit limit) const {
  const double near = resolution_(t);
  const std::size_t right = first_after(t + near);
  // Rounding or a fault that is being reported may ask for less than the oldest node.
  if (right == oldest_) return {oldest_, true};
  if (std::size_t on = right - 1; nodes_[on].t >= t - near) {
    if (limit == Limit::before && nodes_[on].begins_segment && on > oldest_) --on;
    return {on, true};
  }
  if (right < nodes_.size() || guess_.degree > 0) return {right, false};
  return {right - 1, nodes_.back().begins_segment};
}

History::Terms History::terms_before(std::size_t right, double t) const {
  Terms terms;
  if (const Polynomial& polynomial = polynomial_before(right); polynomial.degree > 0) {
    const Node& left = nodes_[right - 1];
    const auto degree = static_cast<std::size_t>(polynomial.degree);
    const double x = (t - left.t) / polynomial.length;
    terms.count = degree + 1;
    terms.weights[degree] = 1;
    terms.arrays[degree] = left.values.data();
    // The smallest terms come first.
    for (std::size_t j = 0; j < degree; ++j) {
      terms.weights[degree - 1 - j] = x * terms.weights[degree - j];
      terms.arrays[degree - 1 - j] = polynomial.powers.data() + j * state_size_;
    }
    return terms;
  }
  const auto [first, end] = stencil(right, nodes_[right].stencil);
  Coefficients times{};
  terms.count = end - first;
  for (std::size_t i = 0; i < terms.count; ++i) {
    times[i] = nodes_[first + i].t;
    terms.arrays[i] = nodes_[first + i].values.data();
  }
  std::ranges::copy(lagrange_weights({times.data(), terms.count}, t), terms.weights.begin());
  return terms;
}

void History::evaluate(std::size_t right, double t, std::span<double> out,
                       Selection selection) const {
  if (const Polynomial& polynomial = polynomial_before(right);
      polynomial.degree > 0 && state_size_ == 1) {
    const Node& left = nodes_[right - 1];
    const auto degree = static_cast<std::size_t>(polynomial.degree);
    const double x = (t - left.t) / polynomial.length;
    // Two powers at a time halve the chain of products that wait for each other.
    const Array& powers = polynomial.powers;
    double sum = degree % 2 == 1 ? powers[degree - 1] : 0;
    for (std::size_t j = degree - degree % 2; j > 0; j -= 2)
      sum = sum * (x * x) + (powers[j - 2] + x * powers[j - 1]);
    out[0] = left.values[0] + x * sum;
    return;
  }
  add_up(terms_before(right, t), out, selection);
}

void History::add_up(const Terms& terms, std::span<double> out, Selection selection) const {
  if (selection.is_all())
    return combine(terms.weights, {terms.arrays.data(), terms.count}, out.first(state_size_));
  selection.for_each(state_size_, [&](std::size_t entry) {
    double sum = 0;
    for (std::size_t i = 0; i < terms.count; ++i) sum += terms.weights[i] * terms.arrays[i][entry];
    out[entry] = sum;
  });
}

void History::require_kept(double t) const {
  if (t >= earliest_ - resolution_.shortest_step(t)) return;
  throw Error(
      fmt::format("the time {} lies before the kept past, which begins at {}", t, earliest_));
}

std::span<const double> History::at(double t, Limit limit, std::span<double> scratch,
                                    Selection selection) const {
  require_kept(t);
  if (is_old(t)) {
    const auto query = [&](const History& part, std::span<double> room, Selection own) {
      return part.at(t, limit, room, own);
    };
    old_->write(t, limit, std::cref(query), selection, scratch);
    return scratch;
  }
  const auto [node, is_on_node] = locate(t, limit);
  if (is_on_node) return nodes_[node].values;
  evaluate(node, t, scratch, selection);
  return scratch;
}

History::Terms History::terms_at(double t, Limit limit) const {
  require_kept(t);
  const auto [node, is_on_node] = locate(t, limit);
  return is_on_node ? Terms{1, {1}, {nodes_[node].values.data()}} : terms_before(node, t);
}

double History::weight_of_newest(double t, Limit limit) const {
  const auto [right, is_on_node] = locate(t, limit);
  if (is_on_node) return right + 1 == nodes_.size() ? 1 : 0;
  if (polynomial_before(right).degree > 0) return 0;
  const auto [first, end] = stencil(right, nodes_[right].stencil);
  if (end < nodes_.size()) return 0;
  double weight = 1;
  for (std::size_t i = first; i + 1 < end; ++i)
    weight *= (t - nodes_[i].t) / (nodes_.back().t - nodes_[i].t);
  return weight;
}

std::span<const double> History::continued(double edge, Limit side, double t,
                                           std::span<double> scratch, Selection selection) const {
  if (is_old(edge)) {
    const auto query = [&](const History& part, std::span<double> room, Selection own) {
      return part.continued(edge, side, t, room, own);
    };
    old_->write(edge, side, std::cref(query), selection, scratch);
    return scratch;
  }
  const auto [node, is_on_node] = locate(edge, side);
  const std::size_t right = is_on_node && side == Limit::after ? node + 1 : node;
  if (right == oldest_ || right >= nodes_.size() || nodes_[right].begins_segment)
    return at(edge, side, scratch, selection);
  // Further out an interpolant is worse than a constant.
  const double reach = (nodes_[right].t - nodes_[right - 1].t) / 4;
  evaluate(right, std::clamp(t, edge - reach, edge + reach), scratch, selection);
  return scratch;
}

}  // namespace tarry
