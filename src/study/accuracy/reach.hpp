#pragma once

// Which rungs are worth their work. It is counted as in `Findings::work`.

#include "study/accuracy/rungs.hpp"
#include "study/accuracy/trial.hpp"

namespace tarry::study {

/// No ladder sets out on more.
inline constexpr double most_work = 6e11;

/// Forecasts from the last two trials.
struct Reach {
  const Rungs& rungs;
  double accuracy;
  bool has_lasting_jump;  ///< that the formulas show
  bool has_smooth_data;   ///< in formulas from which no shock can form
  const Trial& before;
  const Trial& now;
  double spent;  ///< on all rungs so far

  /// Whether `next` is dear, and the accuracy far off at the rate at which the error has fallen.
  [[nodiscard]] bool is_hopeless(const model::Rung& next) const;
  /// Whether that is likely of the rung after `next`.
  [[nodiscard]] bool ends_after(const model::Rung& next) const;
  /// Whether `next` is worth solving for the observations alone.
  [[nodiscard]] bool may_help_observations(const model::Rung& next) const;
  /// Whether the tail stalls while the steps multiply, so that `next` would be dear. Spectral
  /// points do that to a jump or a kink that travels, since they follow each of its ripples.
  [[nodiscard]] bool crawls(const model::Rung& next) const;

  /// Whether the rung is still too coarse for a start that has no jump or kink. What it shows of
  /// later times then says nothing of those either.
  [[nodiscard]] bool is_resolving_start() const;
  /// Whether neither the formulas nor the start give cause for a jump.
  [[nodiscard]] bool seems_smooth() const;

 private:
  [[nodiscard]] bool start_falls_at(double order) const;
  [[nodiscard]] bool deserves_patience(const model::Rung& next) const;
  [[nodiscard]] double work_at(double points) const;
  [[nodiscard]] double fall() const;
  [[nodiscard]] bool is_slow() const;
  [[nodiscard]] double free_work() const;
  [[nodiscard]] bool is_far() const;
};

}  // namespace tarry::study
