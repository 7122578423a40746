#include "problem/problem_events.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <memory>
#include <numbers>
#include <utility>
#include <vector>

#include <tarry/error.hpp>
#include <tarry/problem.hpp>

#include "core/array.hpp"
#include "problem/draft.hpp"
#include "problem/viewing.hpp"
#include "system/events.hpp"
#include "system/watch.hpp"

namespace tarry {
namespace {

/// Null if the rule is sound.
const char* fault_of(const EventRule& rule) {
  const auto is_finite = [](double t) { return std::isfinite(t); };
  if ((rule.at.empty() ? 0 : 1) + (rule.repeats ? 1 : 0) + (rule.when ? 1 : 0) != 1)
    return "needs just one of at, repeats and when";
  if (rule.after != 0 && !rule.when) return "has an after, which needs a when";
  if (!(rule.after >= 0 && is_finite(rule.after))) return "needs a finite after of 0 or more";
  const auto [every, from, count, to] = rule.repeats.value_or(Repeats{.every = 1});
  if (!std::ranges::all_of(rule.at, is_finite) || !is_finite(from.value_or(0) + to.value_or(0)))
    return "has a time that is not finite";
  if (!(every > 0 && is_finite(every))) return "needs a positive, finite every";
  return count.value_or(0) < 0 ? "has a negative count" : nullptr;
}

/// A function such as u - 100 has the rounding of its terms, also where it is zero. Their size
/// shows in its response to small changes of all values, which are uneven so that they do not
/// cancel.
void estimate_term_sizes(const Watch::Function& function, const StateData& state,
                         std::span<double> sizes) {
  constexpr double part = 1e-8;
  std::vector<Array> copies;
  const auto nudge = [&](StateData::Values& values) {
    for (std::span<const double>* given : {&values.owned, &values.ghosted}) {
      if (given->empty()) continue;
      Array& copy = copies.emplace_back(given->size());
      for (std::size_t i = 0; i < copy.size(); ++i) {
        const double turns = static_cast<double>(i + copies.size()) * std::numbers::phi;
        copy[i] = (*given)[i] * (1 - part * (0.5 + turns - std::floor(turns)));
      }
      *given = copy;
    }
  };
  StateData nudged = state;
  nudge(nudged.present);
  std::ranges::for_each(nudged.delayed, nudge);
  std::vector<double> responses(sizes.size());
  function(nudged, responses);
  function(state, sizes);
  for (std::size_t i = 0; i < sizes.size(); ++i)
    sizes[i] = std::abs(sizes[i]) + std::abs(responses[i] - sizes[i]) / part;
}

/// Each condition is a guard of its own, which holds on its positive side.
Watch watch_of(const System& system, std::span<const EventRule> rules) {
  Watch watch;
  std::vector<decltype(EventRule::when)> functions;
  for (const EventRule& rule : rules) {
    if (!rule.when) continue;
    watch.guards.push_back({.level = Guard::no_break, .term = rule.name});
    functions.push_back(rule.when);
  }
  watch.guard_values = [functions, comm = system.comm](const StateData& state,
                                                       std::span<double> values) {
    // One at a time, since the next may communicate with a rank on which this one has thrown.
    for (std::size_t i = 0; i < values.size(); ++i)
      comm.together([&] { values[i] = functions[i](state.view()); });
    if (!comm.is_root()) std::ranges::fill(values, 0.0);
    comm.sum(values);
  };
  watch.guard_sizes = [values = watch.guard_values](const StateData& state,
                                                    std::span<double> sizes) {
    estimate_term_sizes(values, state, sizes);
  };
  watch.guards_read_past = !system.delays.empty();
  return watch;
}

}  // namespace

void Problem::add_event(EventRule rule) {
  std::vector<EventRule>& rules = edit_draft().events;
  if (rule.name.empty() || std::ranges::count(rules, rule.name, &EventRule::name) > 0)
    throw InputError(fmt::format("an event needs a name of its own, which '{}' is not", rule.name));
  if (const char* fault = fault_of(rule))
    throw InputError(fmt::format("the event {} {}", rule.name, fault));
  std::ranges::sort(rule.at);
  rules.push_back(std::move(rule));
}

void add_events(System& system, std::span<const EventRule> rules) {
  if (rules.empty()) return;
  Events events;
  std::vector<std::size_t> guarded;
  for (const EventRule& rule : rules) {
    if (rule.when) guarded.push_back(events.rules.size());
    EventTiming timing{rule.name,  rule.at,  rule.repeats, static_cast<bool>(rule.when),
                       rule.after, rule.stop};
    if (timing.repeats && !timing.repeats->from) timing.repeats->from = system.start;
    events.rules.push_back({std::move(timing), rule.set ? viewing(rule.set) : nullptr});
  }
  if (!guarded.empty() && system.noise) {
    // No root is located, so no side is frozen.
    events.conditions = [guarded, evaluate = watch_of(system, rules).guard_values](
                            const StateData& state, std::span<double> truths) {
      std::vector<double> values(guarded.size());
      evaluate(state, values);
      for (std::size_t i = 0; i < values.size(); ++i) truths[guarded[i]] = values[i];
    };
  } else if (!guarded.empty()) {
    system.watch = std::make_shared<Watch>(watch_of(system, rules));
    events.conditions = [guarded](const StateData& state, std::span<double> truths) {
      for (std::size_t guard = 0; guard < guarded.size(); ++guard)
        truths[guarded[guard]] = state.branches[guard];
    };
  }
  system.events = std::make_shared<Events>(std::move(events));
}

}  // namespace tarry
