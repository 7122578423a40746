#pragma once

#include <cstdint>
#include <exception>
#include <optional>
#include <span>
#include <string>
#include <utility>

#include "algebra/combine.hpp"
#include "core/comm.hpp"

namespace tarry {

/// What has gone wrong on this rank during a step. The rank carries on, since unwinding alone would
/// leave the others waiting, and the step's reduction tells them.
class Faults {
 public:
  /// Runs a callback, and keeps the first exception.
  template <class Callback>
  void guarded(Callback&& callback) {
    try {
      callback();
    } catch (...) {
      if (!failure_) failure_ = std::current_exception();
    }
  }
  [[nodiscard]] bool has_failed() const { return failure_ != nullptr; }
  /// Collective. Throws, on every rank, the exception that any has kept.
  void throw_failure(const Comm& comm) { comm.throw_if_any(std::exchange(failure_, nullptr)); }

  /// A fault may go away with a shorter step.
  struct Fault {
    enum class Kind : std::uint8_t { state, rhs, argument, missing_data };
    Kind kind;
    std::int64_t evaluation;  ///< orders the faults of different ranks
    double t;
    std::size_t entry = 0;  ///< of the state or of g, which is not finite
    std::string text{};     ///< for the other kinds
  };
  [[nodiscard]] const std::optional<Fault>& first() const { return first_; }
  void look_at(double t, std::span<const double> values, Fault::Kind kind) {
    if (first_) return;
    const std::size_t entry = first_not_finite(values);
    if (entry < values.size()) first_ = {kind, evaluations, t, entry};
  }
  void report(double t, Fault::Kind kind, std::string text) {
    if (!first_) first_ = {kind, evaluations, t, 0, std::move(text)};
  }
  void clear() { first_.reset(); }

  std::int64_t evaluations = 0;  ///< of the right-hand side, since the start

 private:
  std::exception_ptr failure_;
  std::optional<Fault> first_;
};

}  // namespace tarry
