#pragma once

// All calls are collective, and close in on one place of a branch.

#include "analysis/roots/branch.hpp"

namespace tarry {

/// Two samples of different stability.
struct Bracket {
  Sample low;
  Sample high;

  /// The one whose root is nearer to the axis.
  [[nodiscard]] const Sample& nearest() const {
    return std::abs(high.abscissa) < std::abs(low.abscissa) ? high : low;
  }
};

/// The change of stability between two samples, in rising order.
/// @throws SolveError if the branch is lost between them.
Bracket narrow_crossing(Branch& branch, const Sample& below, const Sample& above);

/// The place at which a state has joined the branch of `beyond`, just above the value `before`.
/// That branch is smooth there, and changes its stability. Nothing if it does not.
std::optional<Sample> narrow_merger(Branch& branch, double before, const Sample& beyond);

/// The last point before the corner or the end that lies between `point` and `stop`.
BranchPoint narrow_stop(Continuation& continuation, const BranchPoint& point,
                        const BranchStop& stop);

}  // namespace tarry
