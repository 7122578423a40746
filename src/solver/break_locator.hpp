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

  /// The first time in [from, to] at which a delay leaves its piece, however briefly, or none.
  /// It searches equal `parts` in turn, each of which should span only a few steps.
  std::optional<double> search(double from, double to, std::int64_t parts = 1);
  /// The same where a later search will decide, so that it may miss a delay that is back by `to`.
  std::optional<double> predict(double from, double to);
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
  void begin_search(double from);
  /// The margins of the arguments at `t`: for each tracked lag, how far it lies from the lower and
  /// the upper end of its piece. Up to `rounding_` beyond an end counts as inside.
  void find_margins(double t, std::span<double> margins);
  /// Lists the delays that are outside at `to`, each with its exit after `from`.
  void find_leavers(double from, double to);

  Evaluator& evaluator_;
  Resolution resolution_;
  int highest_level_;
  bool depends_on_solution_ = false;
  std::vector<std::size_t> tracked_;
  std::vector<Break> watched_;
  std::vector<std::size_t> passed_;  ///< by lag, how many watched breaks lie behind its argument
  std::vector<double> arguments_;
  double search_start_ = 0;
  // For each margin, in a search.
  std::vector<double> ends_;
  std::vector<double> rounding_;
  std::vector<double> margins_;
  std::vector<Exit> leaving_;
  std::vector<std::size_t> just_crossed_;
};

}  // namespace tarry
