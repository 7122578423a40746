#pragma once

#include <optional>
#include <span>
#include <string>

#include "delays/frozen_history.hpp"

namespace tarry {

/// A value that the entries of one unknown must not pass.
struct Barrier {
  std::size_t unknown;
  double level;
  double side;  ///< 1 if they belong above it, and -1 if below
};

struct Pole {
  std::string entry;  ///< the name of one whose rate is unbounded or undefined there
  Barrier barrier;    ///< in the unknown that seems to cause it, seen from the first state
};

/// Collective. A singularity of the rates on the straight line between two states at rest.
/// `terms` has for each entry the size of the terms in its rate, which sets its rounding.
///
/// It needs only values of the rates. A high difference along the line shrinks quickly with its
/// spacing where they are smooth, stays bounded at a jump, and grows at a pole. So the part of the
/// line with the largest difference is halved again and again.
std::optional<Pole> find_pole(FrozenHistory& held, std::span<const double> from,
                              std::span<const double> to, std::span<const double> terms);

}  // namespace tarry
