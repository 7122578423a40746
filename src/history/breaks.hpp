#pragma once

#include <map>
#include <optional>
#include <string_view>
#include <vector>

#include "core/infinity.hpp"
#include "history/instant.hpp"

namespace tarry {

class Archive;

/// A time at which derivative number `level` of the solution may jump, and no lower one.
struct Break {
  double t = 0;
  int level = 0;
};

void transfer(const Archive& archive, std::string_view name, std::vector<Break>& breaks);

/// How often a break may return at one level, within the longest delay, before error control
/// crosses that level for less than the restarts cost.
struct StopBudget {
  double at_level_two = infinity;
  double at_higher_levels = infinity;
};

/// The breaking points still ahead. Each one that is passed returns after every delay.
class Breaks {
 public:
  struct Propagation {
    double lag = 0;
    /// Whether the break returns one level higher. Delayed boundary data and delayed stiff terms
    /// pass a jump on as it is.
    bool smooths = true;
    /// If the solution does not feel it, only a jump returns, as a stop that breeds no others.
    bool drives = true;
    /// A delayed slope. It passes a break on as it is, but takes no impulse from a jump of u.
    bool is_neutral = false;
  };

  /// Tracks levels up to `highest_level`, or fewer if many delays would breed too many points.
  /// `known` may lie before `start`, in the initial history.
  Breaks(std::vector<Propagation> echoes, int highest_level, Resolution resolution, double start,
         const std::vector<Break>& known, StopBudget budget = {});

  [[nodiscard]] std::optional<Break> next() const;
  /// Moves on to `t`, and returns the level of the break there, if there is one.
  std::optional<int> pass(double t);

  void add(long double t, int level);
  /// While this holds, neutral delays smooth as others do, so that their breaks die out.
  void set_faded(bool has_faded) { has_faded_ = has_faded; }

  /// Writes those ahead of `t`, or reads them in a list that is still at the start. Known breaks
  /// stay, since a longer run may have more of them.
  void transfer(const Archive& archive, double t);

 private:
  void echo(long double t, int level, double not_before);

  std::vector<Propagation> echoes_;
  Resolution resolution_;
  int highest_level_;
  int highest_echo_;  ///< the same for those that a delay brings back
  bool has_faded_ = false;
  /// In extended precision, so that a sum of many delays does not drift from another route to it.
  std::map<long double, int> ahead_;
};

}  // namespace tarry
