#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <string>

#include "algebra/shifted_matrix.hpp"
#include "steppers/implicit/jacobian_shell.hpp"

namespace tarry {

/// Solvers for shift * I - A and shift * I - dF/du, as many as one step uses side by side.
class ShiftedSolvers {
 public:
  enum class Matrix : std::uint8_t { linear, jacobian };

  ShiftedSolvers(const System& system, const char* prefix) : system_(system), prefix_(prefix) {}

  /// An attempt begins, which has a Jacobian of its own.
  void begin() { ++attempt_; }
  /// Collective. Sets one up, unless it has it.
  ShiftedSolver& get(Step& step, Matrix matrix, double shift);

  /// A line for `-ts_view` after a line break, if there has been a solve.
  [[nodiscard]] std::string describe() const;

 private:
  struct Slot {
    Slot(const System& system, const char* prefix, Matrix kind);

    Matrix matrix;
    ShiftedSolver solver;
    std::optional<JacobianShell> products;
    std::int64_t last_attempt = 0;
  };
  Slot& spare(Matrix matrix);

  const System& system_;
  const char* prefix_;
  CallbackGuard guard_;
  std::deque<Slot> slots_;
  std::int64_t attempt_ = 0;
  std::int64_t set_ups_ = 0;
};

}  // namespace tarry
