#pragma once

#include "solver/settings.hpp"

namespace tarry {

/// Chooses the size of each step, so that the steps land on the next stop.
class Planner {
 public:
  /// The arguments must outlive it. `norm` is null for fixed steps.
  Planner(const Settings& settings, const Traits& traits, Evaluator& evaluator, ErrorNorm* norm);

  /// Call it before planning the first step after a restart. Collective.
  void restart(double t, double stop, bool is_first);
  /// The step that it would take from `t` if there were no stop.
  [[nodiscard]] double free_step(double t) const;
  const Schedule& plan(double t, double stop);
  /// For fixed steps: whether those to `stop` differ so much from the last that a method must
  /// restart.
  [[nodiscard]] bool is_step_ratio_too_large(double t, double stop) const;

  /// Makes a time a stop, at which nothing restarts, until it is reached or replaced.
  void aim_at(std::optional<double> t) { aim_ = t; }
  /// That time if it lies between `t` and `end`, else `end`.
  [[nodiscard]] double aim_before(double t, double end) const {
    return aim_ && *aim_ > t && *aim_ < end - resolution_.same_time(end) ? *aim_ : end;
  }

  /// Takes a verdict on the last attempt, and then the nodes that were accepted.
  void judged(double step, double growth) { wanted_ = step * growth; }
  void advanced(std::size_t nodes) { schedule_.done += static_cast<std::int64_t>(nodes); }
  /// Whether the fixed steps planned so far still lead to `stop`.
  [[nodiscard]] bool is_on_course(double stop) const {
    return !is_fresh_ && schedule_.done < schedule_.count && schedule_.to == stop;
  }

  void transfer(const Archive& archive);

 private:
  [[nodiscard]] Schedule equal_steps(double t, double stop) const;
  double vetted(double t, double step, double safe);

  const Settings& settings_;
  const Traits& traits_;
  Evaluator& evaluator_;
  ErrorNorm* norm_;
  Resolution resolution_;
  Schedule schedule_;
  std::optional<double> aim_;
  double wanted_ = 0;
  double unshortened_ = 0;  ///< the last step that no stop cut short
  bool is_fresh_ = true;
};

}  // namespace tarry
