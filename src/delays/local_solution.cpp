#include "delays/local_solution.hpp"

#include <algorithm>
#include <span>
#include <vector>

#include "history/old_past.hpp"

namespace tarry {
namespace {

/// A time within one rounding of a node takes the node's value. A little further out, no rounding
/// can put a sample on the node.
constexpr double roundings_at_a_node = 1.25;

/// The samples that fix and check the solution around `t`, where it has no node. None if it is no
/// polynomial there, as a user's history and a clipped one need not be.
std::size_t samples_around(const HistoryFunction& past, double t) {
  if (t < past.system().start) return past.system().history_varies ? 0 : 1;
  if (past.clips()) return 0;
  const auto samples_of = [t](const History& part) {
    return part.terms_at(std::max(t, part.earliest()), Limit::after).count + 1;
  };
  const History& history = past.history();
  if (!history.is_old(t)) return samples_of(history);
  std::size_t samples = 0;
  for (const Trace& trace : history.old()->traces()) {
    if (trace.covers(t)) samples = std::max(samples, samples_of(trace.source(t, Limit::after)));
  }
  return samples;
}

/// The times around those from `from` to `to` at which the solution's polynomial may change,
/// ascending. None if there are over `most`.
std::vector<double> knots_between(const HistoryFunction& past, double from, double to,
                                  std::size_t most) {
  const Resolution resolution = past.system().resolution();
  std::vector<double> knots{past.system().start};
  std::size_t count = 0;
  const auto add_nodes = [&](const History& part, double first, double last) {
    const auto begin = std::ranges::lower_bound(part.nodes(), first - resolution.same_time(first),
                                                {}, &History::Node::t);
    const auto end = std::ranges::upper_bound(
        begin, part.nodes().end(), last + resolution.same_time(last), {}, &History::Node::t);
    count += static_cast<std::size_t>(end - begin);
    for (auto node = begin; node != end && count <= most; ++node) knots.push_back(node->t);
  };
  const History& history = past.history();
  double whole_since = from;
  if (history.is_old(from)) {
    whole_since = history.whole_since();
    knots.push_back(whole_since);
    for (const Trace& trace : history.old()->traces()) {
      add_nodes(trace.copies(), from, std::min(to, whole_since));
      add_nodes(trace.fits(), from, std::min(to, whole_since));
      if (trace.earliest() > from) knots.push_back(trace.earliest());
    }
  }
  add_nodes(history, whole_since, to);
  if (count > most) return {};
  std::ranges::sort(knots);
  knots.erase(std::unique(knots.begin(), knots.end()), knots.end());
  return knots;
}

/// As `LocalPast::Outline`. The solution may jump at a node, so each has a piece of its own.
void outline_solution(const HistoryFunction& past, double from, double to, std::size_t most,
                      std::vector<SignalPiece>& pieces) {
  const std::vector<double> knots = knots_between(past, from, to, most / 2);
  if (knots.empty()) return;
  const Resolution resolution = past.system().resolution();
  double covered = from;
  const auto cover_smoothly = [&](double end) {
    if (covered < end)
      pieces.push_back({end, covered, end, samples_around(past, (covered + end) / 2)});
  };
  for (const double t : knots) {
    const double near = roundings_at_a_node * resolution(t);
    if (t + near < covered || t - near > to) continue;
    cover_smoothly(t - near);
    covered = t + near;
    const double within = std::clamp(t, from, to);
    pieces.push_back({covered, within, within, 1});
  }
  cover_smoothly(to);
}

}  // namespace

LocalPast local_solution(const Lag& lag, const StateData& state, HistoryFunction& past) {
  if (lag.is_slope) {
    return {.answer = [&](auto entries, auto times,
                          auto values) { past.sample_slopes(state.limit, entries, times, values); },
            .now = state.t};
  }
  return {.answer = [&](auto entries, auto times,
                        auto values) { past.sample(state, entries, times, values); },
          .now = state.t,
          .resolution = past.system().resolution(),
          .outline = [&](double from, double to, std::size_t most,
                         auto& pieces) { outline_solution(past, from, to, most, pieces); }};
}

}  // namespace tarry
