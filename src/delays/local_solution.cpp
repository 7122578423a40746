#include "delays/local_solution.hpp"

#include <algorithm>
#include <vector>

namespace tarry {
namespace {

/// A time within one rounding of a node takes the node's value. A little further out, no rounding
/// can put a sample on the node.
constexpr double roundings_at_a_node = 1.25;

/// The samples that fix and check the solution around `t`, where it has no node. None if it is no
/// polynomial there, as a user's history and a clipped one need not be.
std::size_t samples_around(HistoryFunction& past, double t) {
  if (t < past.system().start) return past.system().history_varies ? 0 : 1;
  History& history = past.history();
  if (past.clips() || t < history.newest(history.size() - 1).t) return 0;
  return history.terms_at(std::max(t, history.earliest()), Limit::after).count + 1;
}

/// How many of the newest nodes lie after `t`.
std::size_t nodes_after(History& history, double t) {
  std::size_t low = 0;
  for (std::size_t high = history.size(); low < high;) {
    const std::size_t middle = (low + high) / 2;
    history.newest(middle).t > t ? low = middle + 1 : high = middle;
  }
  return low;
}

/// As `LocalPast::Outline`. The solution may jump at a node, so each has a piece of its own.
void outline_solution(HistoryFunction& past, double from, double to, std::size_t most,
                      std::vector<SignalPiece>& pieces) {
  const Resolution resolution = past.system().resolution();
  History& history = past.history();
  const std::size_t oldest = nodes_after(history, from - resolution.same_time(from));
  const std::size_t beyond = nodes_after(history, to + resolution.same_time(to));
  if (2 * (oldest - beyond) > most) return;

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
  for (std::size_t back = oldest; back-- > beyond;) pass_node(history.newest(back).t);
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
