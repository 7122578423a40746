#include "solver/event_runner.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>

#include <tarry/error.hpp>

#include "algebra/combine.hpp"
#include "core/archive.hpp"
#include "solver/diagnosis.hpp"
#include "solver/sliding.hpp"
#include "state/lumped.hpp"

namespace tarry {
namespace {

/// Firings pile up if their gaps have shrunk this often in a row, to this part of the first.
constexpr int shrinks_of_a_pile = 2;
constexpr double gap_of_a_pile = 1e-6;
/// Events at one time may set each other off this often, beyond once for each rule.
constexpr std::size_t most_extra_rounds = 100;

}  // namespace

EventRunner::EventRunner(Evaluator& evaluator)
    : evaluator_(evaluator),
      events_(*evaluator.system().events),
      resolution_(evaluator.system().resolution()),
      tracks_(events_.rules.size()),
      truths_(tracks_.size()) {
  const System& system = evaluator.system();
  for (const Events::Rule& rule : events_.rules) {
    if (!rule.repeats) continue;
    const double farthest =
        std::max(std::abs(rule.repeats->from.value()), std::abs(system.end.value_or(system.start)));
    if (rule.repeats->every > resolution_.shortest_span(farthest)) continue;
    throw InputError(fmt::format("the event {} comes every {}, too often to tell its times apart",
                                 rule.name, rule.repeats->every));
  }
  if (events_.lags) delayed_.emplace(*events_.lags);
  skip_times_before(system.start);
}

void EventRunner::skip_times_before(double t) {
  const double passed = std::max(std::nextafter(t - resolution_.shortest_step(t), -infinity),
                                 std::isfinite(taken_until_) ? reach_of(taken_until_) : -infinity);
  for (std::size_t i = 0; i < tracks_.size(); ++i)
    tracks_[i].next = events_.rules[i].first_after(passed, resolution_);
  find_next();
}

void EventRunner::find_next() {
  next_ = infinity;
  for (std::size_t i = 0; i < tracks_.size(); ++i) {
    next_ = std::min(next_, events_.rules[i].time(tracks_[i].next, resolution_));
    if (!tracks_[i].pending.empty()) next_ = std::min(next_, tracks_[i].pending.front());
  }
}

void EventRunner::note_conditions(const StateData& state) {
  if (!events_.conditions) return;
  events_.conditions(state, truths_);
  for (std::size_t i = 0; i < tracks_.size(); ++i) tracks_[i].holds = truths_[i] > 0;
}

bool EventRunner::has_turned(double t) {
  if (!events_.conditions) return false;
  events_.conditions(evaluator_.state_at(t, Limit::after), truths_);
  return !std::ranges::equal(tracks_, truths_, {}, &Track::holds,
                             [](double truth) { return truth > 0; });
}

void EventRunner::fire(std::size_t rule, double t) {
  Track& track = tracks_[rule];
  track.pending.push_back(t + events_.rules[rule].after);
  const double gap = t - std::exchange(track.fired, t);
  // With noise the gaps are random, and none is shorter than a step.
  if (gap == 0 || evaluator_.system().noise) return;
  track.shrinks = gap < track.gap && std::isfinite(track.gap) ? track.shrinks + 1 : 0;
  if (track.shrinks == 0) track.widest_gap = gap;
  track.gap = gap;
  if (track.shrinks >= shrinks_of_a_pile && gap < gap_of_a_pile * track.widest_gap)
    throw pile_up_error(events_.rules[rule].name, t);
}

std::vector<std::size_t> EventRunner::take_due(double t) {
  if (events_.conditions) {
    StateData state = evaluator_.state_at(t, Limit::after);
    if (taken_until_ == -infinity) {
      // A condition such as t > 0 is false at the start, and true just after it.
      const double just_after = std::exchange(state.t, t);
      note_conditions(state);
      state.t = just_after;
    }
    events_.conditions(state, truths_);
  }
  if (std::exchange(taken_until_, t) != t) rounds_ = 0;
  std::vector<std::size_t> due;
  for (std::size_t i = 0; i < tracks_.size(); ++i) {
    Track& track = tracks_[i];
    if (!std::exchange(track.holds, truths_[i] > 0) && track.holds) fire(i, t);
    for (; events_.rules[i].time(track.next, resolution_) <= reach_of(t); ++track.next)
      due.push_back(i);
    while (!track.pending.empty() && track.pending.front() <= reach_of(t)) {
      track.pending.pop_front();
      due.push_back(i);
      located_ = t;
    }
  }
  find_next();
  if (!due.empty() && ++rounds_ > tracks_.size() + most_extra_rounds)
    throw pile_up_error(events_.rules[due.front()].name, t);
  return due;
}

void EventRunner::change_state(const Events::Rule& rule, double t) {
  const System& system = evaluator_.system();
  Faults& faults = evaluator_.faults();
  faults.clear();
  StateData state =
      delayed_ ? evaluator_.present_at(t, Limit::after) : evaluator_.state_at(t, Limit::after);
  if (delayed_) evaluator_.fetch_others(*delayed_, t, state);
  const std::span<double> u = evaluator_.history().newest().values;
  Array changed(u.size());
  std::ranges::copy(u, changed.begin());
  faults.guarded([&] { rule.set(state, changed); });
  evaluator_.throw_failure();
  system.layout.copy_dirichlet(u, changed);
  spread_lumped(system.layout, changed);
  if (const std::size_t entry = first_not_finite(changed); entry < changed.size()) {
    faults.report(t, Faults::Fault::Kind::argument,
                  fmt::format("the event {} makes {} infinite or undefined at t = {:.9g}",
                              rule.name, system.layout.name_entry(entry), t));
  }
  if (system.comm.any(faults.first().has_value())) throw fault_error(evaluator_, t);
  std::ranges::copy(changed, u.begin());
  evaluator_.revise();
  evaluator_.constrain_newest();
}

bool EventRunner::act(std::size_t rule, double t) {
  const Events::Rule& own = events_.rules[rule];
  if (own.set) change_state(own, t);
  Track& track = tracks_[rule];
  if (track.count++ == 0) track.first = t;
  track.last = t;
  has_stopped_ = has_stopped_ || own.stops;
  return static_cast<bool>(own.set);
}

bool EventRunner::is_located(double t) const {
  for (std::size_t i = 0; i < tracks_.size(); ++i) {
    if (!events_.rules[i].has_condition || !events_.rules[i].set) continue;
    const std::deque<double>& pending = tracks_[i].pending;
    if (t == located_ || (!pending.empty() && pending.front() <= reach_of(t))) return true;
  }
  return false;
}

std::vector<EventRecord> EventRunner::records() const {
  std::vector<EventRecord> all;
  for (const Track& track : tracks_) {
    all.push_back({events_.rules[all.size()].name, track.count});
    if (track.count == 0) continue;
    all.back().first = track.first;
    all.back().last = track.last;
  }
  return all;
}

void EventRunner::transfer(const Archive& archive, double t) {
  archive.require_version("events", 1);
  std::string names;
  for (const Events::Rule& rule : events_.rules) names += rule.name + '\n';
  if ((archive.is_reading() && !archive.has("names")) || !archive.matches("names", names))
    archive.refuse("is of a problem with other events");
  archive.value("taken_until", taken_until_);
  archive.value("located", located_);
  archive.value("has_stopped", has_stopped_);
  archive.column("holds", tracks_, &Track::holds);
  archive.column("count", tracks_, &Track::count);
  archive.column("first", tracks_, &Track::first);
  archive.column("last", tracks_, &Track::last);
  archive.column("fired", tracks_, &Track::fired);
  archive.column("gap", tracks_, &Track::gap);
  archive.column("widest_gap", tracks_, &Track::widest_gap);
  archive.column("shrinks", tracks_, &Track::shrinks);
  std::vector<double> pending;
  for (std::size_t i = 0; i < tracks_.size(); ++i) {
    for (const double time : tracks_[i].pending)
      pending.insert(pending.end(), {static_cast<double>(i), time});
  }
  archive.numbers("pending", pending, 2);
  if (!archive.is_reading()) return;
  for (Track& track : tracks_) track.pending.clear();
  for (std::size_t row = 0; row < pending.size(); row += 2) {
    if (!(pending[row] >= 0 && pending[row] < static_cast<double>(tracks_.size())))
      archive.refuse("is damaged: it has an action of no event");
    tracks_[static_cast<std::size_t>(pending[row])].pending.push_back(pending[row + 1]);
  }
  skip_times_before(t);
}

}  // namespace tarry
