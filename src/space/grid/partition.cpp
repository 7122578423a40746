#include "space/grid/partition.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <optional>

#include "core/options.hpp"

namespace tarry {
namespace {

/// The slope at a side reads three points, which must be on one rank.
constexpr std::int64_t least_share = 3;

struct Limits {
  std::array<int, 3> least{1, 1, 1};
  std::array<int, 3> most{};
};

std::vector<ProcessGrid> factorisations(int ranks, const Limits& limits) {
  std::vector<ProcessGrid> grids;
  for (int z = std::min(ranks, limits.most[2]); z >= limits.least[2]; --z) {
    if (ranks % z != 0) continue;
    for (int y = std::min(ranks / z, limits.most[1]); y >= limits.least[1]; --y) {
      const int x = ranks / z / y;
      if (x * y * z == ranks && x >= limits.least[0] && x <= limits.most[0])
        grids.push_back({x, y, z});
    }
  }
  return grids;
}

}  // namespace

std::vector<ProcessGrid> process_grids(const Layout& box, int ranks, Options& options) {
  Limits limits;
  std::optional<Setting> asked;
  for (int axis = 0; axis < 3; ++axis) {
    limits.most[axis] =
        static_cast<int>(std::clamp<std::int64_t>(box.points[axis] / least_share, 1, ranks));
    if (axis >= box.dimension) continue;
    if (auto setting = options.take(fmt::format("-da_processors_{}", "xyz"[axis]))) {
      limits.least[axis] = limits.most[axis] =
          static_cast<int>(setting->whole(1, limits.most[axis]));
      asked = std::move(setting);
    }
  }
  for (int used = ranks;; --used) {
    if (auto grids = factorisations(used, limits); !grids.empty()) return grids;
    if (asked) {
      asked->refuse(
          fmt::format("leaves no process grid of {} ranks with {} points or more for each "
                      "along every axis",
                      ranks, least_share));
    }
  }
}

Layout with_share(Layout box, const ProcessGrid& processes, int rank) {
  box.first = box.count = {};
  if (rank >= busy_ranks(processes)) return box;
  for (int axis = 0; axis < 3; rank /= processes[axis++]) {
    const int here = rank % processes[axis];
    box.first[axis] = share_start(box.points[axis], processes[axis], here);
    box.count[axis] = share_start(box.points[axis], processes[axis], here + 1) - box.first[axis];
  }
  return box;
}

}  // namespace tarry
