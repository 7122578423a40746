#pragma once

// What tarry adds to PETSc's `-log_view`. None of it does anything unless PETSc is logging.

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <optional>

namespace tarry {

namespace detail {
inline bool logging = false;
[[gnu::cold]] void add_flops(double flops) noexcept;
[[gnu::cold]] void add_fourier_flops(double points, double lines) noexcept;
}  // namespace detail

/// Registers the events and stages, and notes whether PETSc is logging.
void prepare_log();

inline bool is_logging() { return detail::logging; }

/// A kernel calls this once for all its points. An addition, product, quotient or function is 1.
inline void log_flops(std::integral auto flops) {
  if (is_logging()) detail::add_flops(static_cast<double>(flops));
}

/// The usual 2.5 n log2(n) for the fast transform of each line of n real numbers.
inline void log_fourier_flops(std::size_t points, std::ptrdiff_t lines) {
  if (is_logging())
    detail::add_fourier_flops(static_cast<double>(points), static_cast<double>(lines));
}

/// Adds to the bytes of checkpoints, which the log's CSV form shows.
void log_checkpoint(std::uintmax_t bytes);

enum class LogStage { set_up, trials, steps, output, checkpoints };

/// Charges its own lifetime to a stage. A trial keeps its own steps, and a stage that a
/// program has pushed keeps everything.
class InStage {
 public:
  explicit InStage(LogStage stage) {
    if (is_logging()) enter(stage);
  }
  ~InStage() {
    if (has_entered_) leave();
  }
  InStage(const InStage&) = delete;
  InStage& operator=(const InStage&) = delete;

 private:
  void enter(LogStage stage) noexcept;
  void leave() noexcept;

  bool has_entered_ = false;
  std::optional<LogStage> outer_;
};

enum class Event { step, rhs, jacobian, history, phi, transform, output, checkpoint };

/// Charges its own lifetime to an event. Output and checkpoints go to their stages, too.
class Timed {
 public:
  explicit Timed(Event event) : event_(event), active_(is_logging()) {
    if (active_) begin();
  }
  ~Timed() {
    if (active_) end();
  }
  Timed(const Timed&) = delete;
  Timed& operator=(const Timed&) = delete;

 private:
  void begin() noexcept;
  void end() const noexcept;

  Event event_;
  bool active_;
  std::optional<InStage> stage_;
};

}  // namespace tarry
