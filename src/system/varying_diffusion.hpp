#pragma once

#include <functional>
#include <vector>

#include "algebra/operator.hpp"
#include "system/state_data.hpp"

namespace tarry {

/// The second differences in F, whose coefficients vary with the place, the time or the solution.
struct VaryingDiffusion {
  /// Of one coefficient over the domain.
  struct Range {
    double least = 0;
    double greatest = 0;

    /// Whether it is positive, and varies by at most this factor.
    [[nodiscard]] bool is_within(double contrast) const {
      return least > 0 && greatest / least <= contrast;
    }
  };

  /// Those differences: a term for each unknown and each axis along which it diffuses.
  BoxStructure structure;
  /// Collective. The ranges of their coefficients, unknown by unknown and term by term.
  std::function<std::vector<Range>(const StateData&)> ranges;
  bool changes = false;  ///< in time

  /// A little beyond this factor between the ends of a range, a constant diffusion that stands in
  /// leaves its stiff modes at order 2, and implicit steps are quicker.
  static constexpr double most_contrast = 5;
};

}  // namespace tarry
