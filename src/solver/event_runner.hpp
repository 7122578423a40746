#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <vector>

#include <tarry/events.hpp>

#include "core/infinity.hpp"
#include "delays/evaluator.hpp"
#include "system/events.hpp"

namespace tarry {

/// Knows which of a system's events are due, and lets them act on the newest node, which must begin
/// a segment. Calls that change it are collective.
class EventRunner {
 public:
  /// The system has events. @throws InputError if the times of one cannot be told apart.
  explicit EventRunner(Evaluator& evaluator);

  /// The first time at which an event is known to act, if that is clearly before `end`. Else `end`.
  [[nodiscard]] double stop_before(double end) const {
    return next_ < end - resolution_.same_time(end) ? next_ : end;
  }
  [[nodiscard]] bool is_due(double t) const { return next_ <= reach_of(t); }
  /// Whether the truth of a condition at `t` is not the one last taken.
  bool has_turned(double t);
  /// Tests the conditions, and takes the rules that must now act, in their order.
  /// @throws SolveError if events pile up.
  std::vector<std::size_t> take_due(double t);
  /// Returns whether it has an action. @throws SolveError if that gives no finite state.
  bool act(std::size_t rule, double t);
  /// Takes the truth of the conditions as it is, and fires nothing.
  void note_conditions(const StateData& state);

  /// Notes that a guard has its root at `t`.
  void note_root(double t) { located_ = t; }
  /// Whether the solution may jump at `t`, and that time is no more exact than the solution.
  [[nodiscard]] bool is_located(double t) const;

  [[nodiscard]] bool has_stopped() const { return has_stopped_; }
  [[nodiscard]] std::vector<EventRecord> records() const;

  /// `t` is the present time. @throws InputError on reading those of other events.
  void transfer(const Archive& archive, double t);

 private:
  struct Track {
    std::int64_t next = 0;       ///< the number of its next given time
    std::deque<double> pending;  ///< the times at which its firings are to act
    bool holds = false;
    // Of the times at which it has acted.
    std::int64_t count = 0;
    double first = 0;
    double last = 0;
    // Of its firings, to notice a pile-up.
    double fired = -infinity;
    double gap = infinity;
    double widest_gap = infinity;  ///< the first of those that have shrunk in a row
    int shrinks = 0;
  };

  /// Times up to here leave no room for a step from `t`, and so are that time.
  [[nodiscard]] double reach_of(double t) const { return t + resolution_.shortest_step(t); }
  void skip_times_before(double t);
  void find_next();
  void fire(std::size_t rule, double t);
  void change_state(const Events::Rule& rule, double t);

  Evaluator& evaluator_;
  const Events& events_;
  Resolution resolution_;
  std::optional<DelayedValues> delayed_;  ///< of the actions' own lags
  std::vector<Track> tracks_;
  std::vector<double> truths_;
  double next_ = infinity;
  double taken_until_ = -infinity;
  double located_ = -infinity;
  std::size_t rounds_ = 0;  ///< of events at that time
  bool has_stopped_ = false;
};

}  // namespace tarry
