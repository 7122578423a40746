#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "system/state_data.hpp"

namespace tarry {

/// What is known of the algebraic lines of a system, which are the rows of F at the layout's
/// `algebraic` entries. Each says that its value is zero.
struct Algebraic {
  /// Collective. Writes those entries of `u`, which is the present of the state, whatever they
  /// held. Empty if that takes Newton's method.
  std::function<void(const StateData&, std::span<double> u)> solve{};
  /// Collective. Writes the size of the terms of each line, or with `solve` of the value that it
  /// gives. Their rounding is a few epsilons of that. It may be empty.
  std::function<void(const StateData&, std::span<double> out)> term_sizes{};
  bool is_linear = false;        ///< in the algebraic entries, with coefficients that never change
  bool matrix_is_exact = false;  ///< `Rhs::jacobian` has all that they do to the lines
  std::vector<std::string> places{};  ///< where each component's line is written, if in a file

  /// For messages.
  [[nodiscard]] std::string line_of(std::size_t component) const {
    return places.empty() ? "an algebraic line" : places[component];
  }
};

}  // namespace tarry
