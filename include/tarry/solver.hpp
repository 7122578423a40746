#pragma once

#include <petscvec.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include <tarry/events.hpp>

namespace tarry {

class Problem;

/// Advances a problem in time. Every call is collective, with the same arguments on all ranks.
class Solver {
 public:
  /// Takes a copy of the problem as it stands.
  explicit Solver(const Problem& problem);
  Solver(Solver&& other) noexcept;
  Solver& operator=(Solver&& other) noexcept;
  ~Solver();

  /// Options as on the command line, which outranks them: "-ts_type expadams -ts_rtol 1e-8".
  /// They are read when the solver is first used, and cannot change afterwards.
  void set_options(const std::string& options);
  /// Makes this solver answer to "-PREFIXts_type" on the command line.
  void set_options_prefix(const std::string& prefix);

  /// Calls `monitor` with this rank's entries of u after each step, at the start, and again after
  /// events have changed u. A monitor may not advance the solver.
  void add_monitor(std::function<void(double t, std::span<const double> u)> monitor);

  /// Steps onto `t` exactly, unless an event stops the run. It may be called again with a later
  /// time.
  /// @throws InputError for a bad option, or a time before the present one.
  /// @throws SolveError if the solution cannot be continued; `time()` tells how far it got.
  /// @throws CollectiveError with the message of any other exception from a callback.
  void advance_to(double t);
  /// The same, but it returns false after a step short of `t` during which `wants_pause` was true
  /// on any rank. That is asked often, and must not communicate. Pauses do not change the steps.
  [[nodiscard]] bool advance_to(double t, std::function<bool()> wants_pause);

  /// Writes a checkpoint. An earlier file at `path` stays until the new one is whole.
  /// @throws CollectiveError if the disk is full or may not be written.
  void save(const std::string& path);
  /// Goes on from a checkpoint of the same problem, which any number of ranks may have written.
  /// Call it after `set_options`, and before the solver is used. With other options than then, the
  /// method restarts.
  /// @throws InputError if the file is damaged, newer or of another problem. The solver is then
  /// still unused.
  void restore(const std::string& path);

  [[nodiscard]] double time() const;
  /// Whether an event has ended the run, after which the solver advances no more.
  [[nodiscard]] bool has_stopped() const;
  /// One for each of the problem's events, in their order.
  [[nodiscard]] std::vector<EventRecord> events() const;
  /// A copy of u at `time()`, in a vector that the solver owns and refills at each call.
  [[nodiscard]] Vec solution();
  /// Writes u(t) to `u`, for a time within the last step or the longest delay before it.
  /// @throws InputError for any other time.
  void evaluate(double t, Vec u);

  [[nodiscard]] std::int64_t steps() const;
  [[nodiscard]] std::int64_t rejected_steps() const;
  [[nodiscard]] std::int64_t rhs_evaluations() const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace tarry
