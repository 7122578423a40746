#pragma once

// Counts that tell apart the linear parts of different splits of one equation.

#include <algorithm>
#include <cstddef>

#include "algebra/operator.hpp"

namespace tarry {

inline std::size_t robin_ends(const BoxStructure& structure) {
  std::size_t count = 0;
  for (const BoxStructure::Unknown& unknown : structure.unknowns) {
    for (const auto& ends : unknown.ends)
      count += std::ranges::count_if(ends, [](const End& end) { return end.robin != 0; });
  }
  return count;
}

inline std::size_t cross_terms(const BoxStructure& structure) {
  std::size_t count = 0;
  for (const BoxStructure::Unknown& unknown : structure.unknowns)
    count += unknown.cross_terms.size();
  return count;
}

}  // namespace tarry
