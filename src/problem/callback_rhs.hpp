#pragma once

#include <functional>
#include <span>
#include <vector>

#include "system/system.hpp"

namespace tarry {

/// What a program gives of its right-hand side. Any of them may be missing.
struct Callbacks {
  /// Fills a matrix and returns it.
  using Matrix = std::function<_p_Mat*(const StateData&)>;

  System::Function g;
  System::Function source;
  // The partial derivatives of g.
  Matrix by_present;
  bool by_present_has_rows = false;  ///< else differences stand in wherever entries are needed
  std::vector<Matrix> by_delayed;
  System::Function by_time;
  /// The rows and columns of the program's matrix that A has left out. They belong to g.
  std::function<_p_Mat*()> algebraic_part;
};

/// An `Rhs` that takes differences for the derivatives that `callbacks` lack. Their `g` includes
/// their `source`.
RhsFactory callback_rhs(Callbacks callbacks, std::span<const Lag> delays);

/// Collective. Zeroes the rows and columns of a matrix at the system's Dirichlet entries.
void clear_dirichlet(_p_Mat* matrix, const System& system);

}  // namespace tarry
