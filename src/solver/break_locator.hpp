#pragma once

#include <optional>
#include <vector>

#include "delays/evaluator.hpp"

namespace tarry {

/// Finds the times at which a varying delay reaches a break, each of which is a new break.
///
/// The watched breaks cut the past into pieces. During a step each delay reads only its own piece,
/// and the step is ended where one leaves it. Calls are collective.
class BreakLocator {
 public:
  /// It seeks breaks up to `highest_level`. `known` are those up to the start.
  BreakLocator(Evaluator& evaluator, int highest_level, const std::vector<Break>& known);

  /// Whether there is anything to seek.
  [[nodiscard]] bool is_active() const { return !tracked_.empty() && !watched_.empty(); }
  /// Whether the times depend on the solution, so that a search beyond it only predicts them.
  [[nodiscard]] bool depends_on_solution() const { return depends_on_solution_; }

  /// Adds a break at the present time.
  void watch(const Break& point);
  /// Puts each delay into the piece that it reads just after `t`, where it may have jumped.
  void place(double t);

  /// The first time in [from, to] at which a delay leaves its piece, or none.
  /// The ends of `samples` equal parts show in which one, and `RootLocator` finds it there.
  std::optional<double> search(double from, double to, std::int64_t samples);
  /// Moves the delays of the last search on, and returns the level of the new break.
  int cross();
  /// The first of those delays, for a message.
  [[nodiscard]] const Lag& leaver() const {
    return evaluator_.system().delays[leaving_.front().lag];
  }

  /// Writes its state, or reads it while it is still at the start.
  void transfer(const Archive& archive);

 private:
  struct Exit {
    std::size_t lag;
    bool is_upwards;
    double t;
  };
  [[nodiscard]] Piece piece(std::size_t lag) const;
  /// When a lag first leaves its piece, given that it has left by `to`.
  double locate(std::size_t lag, bool is_upwards, double from, double to, Limit at_from);

  Evaluator& evaluator_;
  Resolution resolution_;
  int highest_level_;
  bool depends_on_solution_ = false;
  std::vector<std::size_t> tracked_;
  std::vector<Break> watched_;
  std::vector<std::size_t> passed_;  ///< by lag, how many watched breaks lie behind its argument
  std::vector<double> arguments_;
  std::vector<Exit> leaving_;
  std::vector<std::size_t> just_crossed_;
};

}  // namespace tarry
