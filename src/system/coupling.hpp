#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace tarry {

/// One term of a linearised equation: a local `row` gains `value` times the entry `column`, in the
/// numbering of all ranks, as it was `delay` ago.
struct Coupling {
  std::size_t row;
  std::int64_t column;
  double delay;
  double value;
  bool is_slope = false;  ///< it reads the time derivative of that entry
};
using Couplings = std::vector<Coupling>;

}  // namespace tarry
