#pragma once

#include <span>
#include <vector>

#include <tarry/state.hpp>

#include "history/instant.hpp"

namespace tarry {

/// What a `State` shows. Code inside the library reads it directly.
struct StateData {
  struct Values {
    std::span<const double> owned;
    std::span<const double> ghosted;  ///< null unless requested
  };
  double t = 0;
  Values present;
  std::vector<Values> delayed;  ///< in the order of the equation's delays

  Limit limit = Limit::before;  ///< which value a delayed one takes at a jump
  /// By guard, the side on which its switches are frozen. Where there is none they are live.
  std::span<const double> branches{};
  /// In the direction of a Jacobian-vector product, the change of each parameter. Empty means none.
  std::span<const double> parameters{};

  [[nodiscard]] State view() const { return State(*this); }
};

}  // namespace tarry
