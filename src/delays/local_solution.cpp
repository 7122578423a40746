#include "delays/local_solution.hpp"

#include <algorithm>
#include <vector>

#include "history/old_past.hpp"

namespace tarry {
namespace {

/// A time within one rounding of a node takes the node's value. A little further out, no rounding
/// can put a sample on the node.
constexpr double roundings_at_a_node = 1.25;

/// The samples that fix and check the solution around `t`, where it has no node. None if it is no
/// polynomial there, as a user's history and a clipped one need not be.
std::size_t samples_around(HistoryFunction& past, double t) {
  if (t < past.system().start) return past.system().history_varies ? 0 : 1;
  const History& history = past.history();
  if (past.clips() || t < history.timed_nodes().front().t) return 0;
  t = std::max(t, history.earliest());
  if (!history.is_old(t)) return history.terms_at(t, Limit::after).count + 1;
  std::size_t samples = 0;
  for (const Trace& trace : history.old()->traces()) {
    if (trace.covers(t))
      samples =
          std::max(samples, trace.source(t, Limit::after).terms_at(t, Limit::after).count + 1);
  }
  return samples;
}

/// As `LocalPast::Outline`. The solution may jump at a node, so each has a piece of its own.
void outline_solution(HistoryFunction& past, double from, double to, std::size_t most,
                      std::vector<SignalPiece>& pieces) {
  const Resolution resolution = past.system().resolution();
  const auto after = [nodes = past.history().timed_nodes()](double t) {
    return std::ranges::upper_bound(nodes, t, {}, &History::Node::t);
  };
  const std::span nodes(after(from - resolution.same_time(from)),
                        after(to + resolution.same_time(to)));
  if (2 * nodes.size() > most) return;

  double covered = from;
  const auto cover_smoothly = [&](double end) {
    if (covered < end)
      pieces.push_back({end, covered, end, samples_around(past, (covered + end) / 2)});
  };
  const auto pass_node = [&](double t) {
    const double near = roundings_at_a_node * resolution(t);
    if (t + near < covered || t - near > to) return;
    cover_smoothly(t - near);
    covered = t + near;
    const double within = std::clamp(t, from, to);
    pieces.push_back({covered, within, within, 1});
  };
  pass_node(past.system().start);
  for (const History::Node& node : nodes) pass_node(node.t);
  cover_smoothly(to);
}

}  // namespace

LocalPast local_solution(const StateData& state, HistoryFunction& past) {
  return {.answer = [&](auto entries, auto times,
                        auto values) { past.sample(state, entries, times, values); },
          .now = state.t,
          .resolution = past.system().resolution(),
          .outline = [&](double from, double to, std::size_t most,
                         auto& pieces) { outline_solution(past, from, to, most, pieces); }};
}

}  // namespace tarry
