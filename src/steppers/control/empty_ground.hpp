#pragma once

#include <vector>

#include "steppers/control/fertility.hpp"

namespace tarry {

class Archive;

/// Watches for ground on which a field is all but zero and can grow, as ahead of a front.
///
/// A transform spreads rounding of 1e-16 over all points, and growth at the rate r brings that to
/// full size by t = 37 / r. No tolerance helps, so such ground needs a method whose errors are
/// local.
class EmptyGround {
 public:
  /// Collective. `tolerance` is the relative one.
  EmptyGround(Evaluator& evaluator, double tolerance);

  /// Collective. Before a step, looks at the newest node if that is due. Returns whether
  /// `is_fertile` has changed.
  bool review();
  void accept() { ++age_; }
  [[nodiscard]] bool is_fertile() const;
  /// Whether the last look found empty ground at all.
  [[nodiscard]] bool is_bare() const { return bare_count_ > 0; }
  /// Collective. Sets to zero, in all the kept past, what can only be a transform's rounding.
  void clear_rounding();

  void transfer(const Archive& archive);

 private:
  /// Collective. The fields of which a fair part lies below `share` of their `largest`.
  [[nodiscard]] std::vector<Fertility::Field> bare_fields(std::span<const double> largest,
                                                          double share) const;
  void test(std::span<Fertility::Field> fields, bool looks_ahead);

  Evaluator& evaluator_;
  const StateLayout& layout_;
  double tolerance_;
  std::vector<double> peaks_;    ///< by unknown, the largest magnitude that has been seen
  std::vector<double> growing_;  ///< by unknown, 1 while it has fertile ground
  int age_ = 0;                  ///< of the last look, in steps
  int wait_ = 0;
  int looks_ = 0;  ///< at the present number of bare fields
  std::size_t bare_count_ = 0;
};

}  // namespace tarry
