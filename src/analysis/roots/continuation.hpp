#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "system/system.hpp"

namespace tarry {

using SystemAt = std::function<System(double value)>;

/// A steady state at one value of a parameter.
struct BranchPoint {
  double value = 0;
  std::vector<double> state;
  std::vector<double> guess;  ///< the equation's own
  /// Of the state less the guess, over the last step; zero before the first. So a guess that
  /// follows the parameter leads the way.
  std::vector<double> slope;
  std::vector<double> own_sizes;  ///< of each unknown here, and well above its rounding
  std::vector<double> sizes;      ///< the largest that each unknown has had on the branch

  /// Makes `slope` that of the chord to another point on the same grid.
  void aim_at(const BranchPoint& other);
};

/// Where a branch stops being smooth.
struct BranchStop {
  double value;                       ///< just beyond the place
  std::optional<BranchPoint> beyond;  ///< there, if the state goes on around a corner
  std::string failure;                ///< otherwise why it does not; empty if the state jumps
  bool is_unbounded = false;          ///< the state goes to infinity there
};

/// Follows a steady state as a parameter changes, by a secant predictor and Newton's method. A step
/// is halved until the prediction holds, so that it does not land on another branch. Calls are
/// collective.
class Continuation {
 public:
  /// `prefix` is that of the options of SNES and KSP.
  Continuation(SystemAt equation_at, const char* prefix)
      : equation_at_(std::move(equation_at)), prefix_(prefix) {}

  /// The state that the equation's own guess leads to. @throws SolveError if there is none.
  BranchPoint start(double value);
  /// One step, which is not checked. On another grid it starts anew. @throws SolveError
  BranchPoint step(const BranchPoint& from, double value);
  /// Moves `point` to `value`, or to just before the first corner or the end of its branch.
  std::optional<BranchStop> advance(BranchPoint& point, double value);
  /// The same, around any corners.
  std::optional<BranchStop> follow(BranchPoint& point, double value);

  /// The largest difference in an unknown, over the largest size that it has had on the branch.
  [[nodiscard]] double distance(const BranchPoint& first, const BranchPoint& second) const;

 private:
  BranchPoint solve(const BranchPoint* from, double value);
  /// Of each unknown, the largest modulus.
  [[nodiscard]] std::vector<double> moduli(std::span<const double> entries) const;
  [[nodiscard]] bool is_predicted(const BranchPoint& from, const BranchPoint& to,
                                  std::span<const double> slope,
                                  std::span<const double> sizes) const;

  SystemAt equation_at_;
  const char* prefix_;
  std::optional<Comm> comm_;
  EntryOrder order_;
};

}  // namespace tarry
