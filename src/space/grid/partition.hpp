#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "core/layout.hpp"

namespace tarry {

class Options;

/// How many ranks lie along each axis of a box. They are numbered along x first.
using ProcessGrid = std::array<int, 3>;

inline int busy_ranks(const ProcessGrid& processes) {
  return processes[0] * processes[1] * processes[2];
}

/// Every way to divide the box among as many of the `ranks` as it has room for. Those that cut the
/// later axes come first. `-da_processors_x`, `_y` and `_z` fix an axis.
/// @throws InputError if those options fit neither the box nor the number of ranks.
std::vector<ProcessGrid> process_grids(const Layout& box, int ranks, Options& options);

/// Where share `which` begins, of `parts` along an axis.
inline std::int64_t share_start(std::int64_t points, int parts, int which) {
  return points * which / parts;
}

/// The box with the share of `rank`, which is empty beyond the process grid.
Layout with_share(Layout box, const ProcessGrid& processes, int rank);

}  // namespace tarry
