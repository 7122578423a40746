#include "phi/transform/stages.hpp"

#include "core/messages.hpp"

namespace tarry::phi {
namespace {

/// Into how many parts to cut each axis, leaving the `whole` ones alone, to use the most ranks.
Triple process_grid(const Box& free, std::span<const int> whole, std::int64_t ranks) {
  Triple most = free.count;
  for (const int axis : whole) most[axis] = 1;
  Triple best{1, 1, 1};
  // Cutting the later axes first keeps the rows along x long.
  for (std::int64_t z = std::min(most[2], ranks); z >= 1; --z) {
    for (std::int64_t y = std::min(most[1], ranks / z); y >= 1; --y) {
      const std::int64_t x = std::min(most[0], ranks / (y * z));
      if (x * y * z > best[0] * best[1] * best[2]) best = {x, y, z};
    }
  }
  return best;
}

std::vector<Box> cut(const Box& free, const Triple& parts, std::size_t ranks,
                     std::size_t first_rank, const Triple& grain) {
  std::vector<Box> tiles(ranks);
  for (std::int64_t index = 0; index < parts[0] * parts[1] * parts[2]; ++index) {
    Box& tile = tiles[(first_rank + index) % ranks];
    std::int64_t digits = index;
    for (int axis = 0; axis < 3; ++axis) {
      const std::int64_t part = digits % parts[axis];
      digits /= parts[axis];
      const auto start = [&](std::int64_t which) {
        const std::int64_t even = free.count[axis] * which / parts[axis];
        return which == parts[axis] ? even : even / grain[axis] * grain[axis];
      };
      tile.first[axis] = free.first[axis] + start(part);
      tile.count[axis] = start(part + 1) - start(part);
    }
    if (tile.size() == 0) tile = {};
  }
  return tiles;
}

/// Moves to `stage` those of `axes` that none of its tiles cuts.
void claim_whole_axes(const Box& free, Stage& stage, std::vector<int>& axes) {
  std::vector<int> left;
  for (const int axis : axes) {
    const bool whole = std::ranges::all_of(stage.tiles, [&](const Box& tile) {
      return tile.size() == 0 || tile.count[axis] == free.count[axis];
    });
    (whole ? stage.axes : left).push_back(axis);
  }
  axes = std::move(left);
}

}  // namespace

std::vector<Box> all_shares(const Comm& comm, const Layout& layout) {
  const Box own{layout.first, layout.count};
  std::vector<Box> shares(comm.size());
  MPI_Allgather(&own, sizeof(Box), MPI_BYTE, shares.data(), sizeof(Box), MPI_BYTE, comm.get());
  return shares;
}

std::vector<Stage> plan_stages(const Box& free, std::span<const Box> shares, std::vector<int> axes,
                               std::size_t first_rank, const Triple& grain) {
  std::vector<Stage> stages(1);
  for (const Box& share : shares) stages[0].tiles.push_back(overlap(share, free));
  claim_whole_axes(free, stages[0], axes);
  const std::int64_t ranks = std::ssize(shares);
  while (!axes.empty()) {
    // Slabs take two axes at once, if there are enough of them to go round; else pencils take one.
    Triple parts =
        process_grid(free, std::span(axes).first(std::min<std::size_t>(axes.size(), 2)), ranks);
    if (parts[0] * parts[1] * parts[2] < ranks) {
      parts = process_grid(free, std::span(axes).first(1), ranks);
    }
    stages.push_back({cut(free, parts, shares.size(), first_rank, grain), {}});
    claim_whole_axes(free, stages.back(), axes);
  }
  return stages;
}

}  // namespace tarry::phi
