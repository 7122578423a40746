#include "history/thinner.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "algebra/combine.hpp"
#include "core/archive.hpp"
#include "core/infinity.hpp"
#include "history/polynomial_fit.hpp"

namespace tarry {
namespace {

/// A fit may differ from the steps by this much at any time, in their error norm.
constexpr double allowed_misfit = 0.5;
/// An explicit method at its limit of stability leaves ripples of about its tolerance, with higher
/// crests. They are errors, which a fit need not follow. So it may differ from such steps by this
/// much in the mean over time, and by that much at a crest.
constexpr double allowed_ripples = 0.8;
constexpr double allowed_crest = 4;
/// A fit takes 13 arrays, and does not repay its work in place of fewer than these.
constexpr double least_fitted_arrays = 18;
constexpr double first_window_arrays = 48;
/// A window may hold this many, or this part of what all fits do, which keeps their sum small.
constexpr double most_window_arrays = 96;
constexpr double most_of_the_fits = 0.5;
/// A window that spans more of the kept past would be forgotten soon after its fit.
constexpr double most_of_the_reach = 1.0 / 3;
constexpr double window_safety = 0.95;
/// A fit that has failed is tried again on a part of its steps between these.
constexpr double least_cut = 0.5;
constexpr double most_cut = 0.85;
constexpr double growth_over_ripples = 1.1;
constexpr double most_window_growth = 2;
constexpr double longest_rest = 8;

/// Those that the steps between the nodes take.
double arrays_in(std::span<const History::Node> nodes) {
  double arrays = 0;
  for (const History::Node& node : nodes.subspan(1)) arrays += 1 + node.polynomial.degree;
  return arrays;
}

/// Of what is allowed, from the sums of squares of a fit's tests over so many `entries`.
double share_of_misfit(std::span<const double> totals, double entries, bool is_explicit) {
  const double sum = std::reduce(totals.begin(), totals.end());
  if (!std::isfinite(sum)) return infinity;
  const double worst = std::sqrt(std::ranges::max(totals) / entries);
  const double mean = std::sqrt(sum / static_cast<double>(totals.size()) / entries);
  return is_explicit ? std::max(mean / allowed_ripples, worst / allowed_crest)
                     : worst / allowed_misfit;
}

}  // namespace

Thinner::Thinner(Trace& trace, double entries, double reach)
    : trace_(trace),
      entries_(entries),
      reach_(reach),
      window_start_(trace.copies().newest().t),
      followed_(window_start_),
      squares_(trace.size()),
      wanted_(first_window_arrays),
      weights_(trace.size()),
      powers_(degree_of_a_fit * trace.size()) {
  trace.set_work_arrays(degree_of_a_fit + 2);
}

std::span<const History::Node> Thinner::nodes_between(double from, double to) const {
  const auto nodes = trace_.copies().nodes();
  auto first = std::ranges::upper_bound(nodes, from, {}, &History::Node::t);
  if (first != nodes.begin()) --first;
  const auto last = std::ranges::lower_bound(first, nodes.end() - 1, to, {}, &History::Node::t);
  return {first, last + 1};
}

void Thinner::try_fit(std::vector<double>& sums) {
  for (; !queue_.empty(); queue_.resize(queue_.size() - 2)) {
    const auto nodes = nodes_between(queue_.back(), queue_[queue_.size() - 2]);
    // Its steps may have been forgotten meanwhile.
    if (arrays_in(nodes) < least_fitted_arrays) continue;
    const std::size_t earlier = sums.size();
    fit_polynomial(trace_.copies(), nodes, weights_, powers_, sums);
    tests_ = sums.size() - earlier;
    return;
  }
}

std::span<const double> Thinner::judge(std::span<const double> totals) {
  const std::size_t tests = std::exchange(tests_, 0);
  if (tests == 0) return totals;
  const auto nodes = nodes_between(queue_.back(), queue_[queue_.size() - 2]);
  const double arrays = arrays_in(nodes);
  const bool is_explicit = nodes.back().polynomial.degree > 0;
  const double misfit = share_of_misfit(totals.first(tests), entries_, is_explicit);
  const double growth = window_safety * std::pow(misfit, -1.0 / (degree_of_a_fit + 1));
  queue_.resize(queue_.size() - 2);
  if (misfit <= 1) {
    // The size of ripples does not tell how much longer a fit could be.
    const double least = is_explicit ? growth_over_ripples : 1;
    wanted_ = std::max(wanted_, std::clamp(growth, least, most_window_growth) * arrays);
    failures_ = 0;
    trace_.replace(nodes.front(), nodes.back(), powers_, degree_of_a_fit);
  } else {
    const double cut = std::clamp(growth, least_cut, most_cut);
    wanted_ = std::max(std::min(wanted_, cut * arrays), least_fitted_arrays);
    const auto steps = static_cast<std::size_t>(cut * static_cast<double>(nodes.size() - 1));
    const auto part = nodes.first(steps + 1);
    if (nodes.back().t == window_start_ && arrays_in(part) >= least_fitted_arrays) {
      reopen_window(nodes.subspan(steps));
    } else {
      enqueue(nodes.subspan(steps));
    }
    enqueue(part);
    if (queue_.empty()) rest_ = std::min(failures_++, longest_rest);
  }
  return totals.subspan(tests);
}

void Thinner::enqueue(std::span<const History::Node> nodes) {
  if (arrays_in(nodes) >= least_fitted_arrays)
    queue_.insert(queue_.end(), {nodes.back().t, nodes.front().t});
}

void Thinner::reopen_window(std::span<const History::Node> nodes) {
  const auto steps = static_cast<double>(nodes.size() - 1);
  window_start_ = nodes.front().t;
  steps_ += steps;
  arrays_ += arrays_in(nodes);
  for (std::size_t i = 0; i < squares_.size(); ++i)
    squares_[i] += steps * weights_[i] * weights_[i];
}

void Thinner::close_window(double to) {
  auto nodes = nodes_between(std::exchange(window_start_, to), to);
  if (rest_ > 0) {
    --rest_;
  } else {
    for (std::size_t first = nodes.size(); first-- > 0;) {
      if (first > 0 && !nodes[first].begins_segment) continue;
      enqueue(nodes.subspan(first));
      nodes = nodes.first(first);
    }
  }
  for (std::size_t i = 0; i < squares_.size(); ++i)
    weights_[i] = std::sqrt(std::exchange(squares_[i], 0) / steps_);
  steps_ = arrays_ = 0;
}

void Thinner::follow(std::span<const double> weights) {
  const double t = trace_.copies().newest().t;
  const auto step = nodes_between(followed_, t);
  if (step.front().begins_segment && queue_.empty() && steps_ > 0) close_window(followed_);
  followed_ = t;
  arrays_ += arrays_in(step);
  ++steps_;
  const double* own = weights.data();
  if (!trace_.is_whole()) {
    trace_.pick(own, powers_.data());
    own = powers_.data();
  }
  add_products(own, own, squares_);

  const auto in_fits = static_cast<double>((degree_of_a_fit + 1) * trace_.fits().size());
  wanted_ = std::min(wanted_, std::max(most_window_arrays, most_of_the_fits * in_fits));
  if (queue_.empty() && (arrays_ >= wanted_ || t - window_start_ >= most_of_the_reach * reach_))
    close_window(t);
}

void Thinner::transfer(const Archive& archive) {
  archive.require_version("thinner", 1);
  archive.value("window_start", window_start_);
  archive.value("followed", followed_);
  archive.value("steps", steps_);
  archive.value("arrays", arrays_);
  archive.value("wanted", wanted_);
  archive.value("rest", rest_);
  archive.value("failures", failures_);
  archive.numbers("queue", queue_, 2);
  archive.states("weights", {squares_, weights_}, trace_.components().size());
}

}  // namespace tarry
