#include "phi/transform/stages.hpp"

#include <algorithm>
#include <cmath>
#include <set>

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

/// Where the tiles of a stage begin along an axis, ascending.
std::vector<std::int64_t> tile_starts(const Stage& stage, int axis) {
  std::set<std::int64_t> starts;
  for (const Box& tile : stage.tiles) {
    if (tile.size() > 0) starts.insert(tile.first[axis]);
  }
  return {starts.begin(), starts.end()};
}

/// Each axis has the geometric mean of the parts that it has in the two stages. The cuts are among
/// those of the finer one, since any other would double the messages of the tiles that it meets.
Stage relay_between(const Box& free, const Stage& from, const Stage& to) {
  std::array<std::vector<std::int64_t>, 3> starts;
  Triple parts{};
  int gathered = 0;
  for (int axis = 0; axis < 3; ++axis) {
    const std::vector<std::int64_t> before = tile_starts(from, axis);
    const std::vector<std::int64_t> after = tile_starts(to, axis);
    if (before.size() > after.size()) gathered = axis;
    starts[axis] = before.size() >= after.size() ? before : after;
    parts[axis] = static_cast<std::int64_t>(std::sqrt(before.size() * after.size()));
  }
  const std::int64_t ranks = std::ssize(from.tiles);
  const std::int64_t others = parts[(gathered + 1) % 3] * parts[(gathered + 2) % 3];
  // Shares that form no grid can have more cuts than ranks.
  if (others > ranks) return to;
  parts[gathered] = std::min(ranks / others, std::ssize(starts[gathered]));
  Stage relay{std::vector<Box>(from.tiles.size()), {}};
  for (std::int64_t rank = 0; rank < others * parts[gathered]; ++rank) {
    std::int64_t digits = rank;
    for (int axis = 0; axis < 3; digits /= parts[axis++]) {
      const auto start = [&](std::int64_t which) {
        return which == parts[axis] ? free.end(axis)
                                    : starts[axis][std::ssize(starts[axis]) * which / parts[axis]];
      };
      const std::int64_t part = digits % parts[axis];
      relay.tiles[rank].first[axis] = start(part);
      relay.tiles[rank].count[axis] = start(part + 1) - start(part);
    }
  }
  return relay;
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

Traffic exchange_traffic(const Stage& from, const Stage& to, double components) {
  // To ask every rank would take the square of their number.
  constexpr std::size_t samples = 7;
  Traffic most;
  for (std::size_t sample = 0; sample < samples; ++sample) {
    const std::size_t rank = from.tiles.size() * sample / samples;
    Traffic sent;
    for (std::size_t peer = 0; peer < to.tiles.size(); ++peer) {
      const auto points = static_cast<double>(overlap(from.tiles[rank], to.tiles[peer]).size());
      if (peer != rank && points > 0) sent += {1, sizeof(double) * components * points};
    }
    most = {std::max(most.messages, sent.messages), std::max(most.bytes, sent.bytes)};
  }
  return most;
}

void add_relays(const Box& free, double components, const Network& network,
                std::vector<Stage>& stages) {
  // A relay unpacks what it gets and packs it again.
  constexpr double copy_seconds_for_a_byte = 0.15e-9;
  if (free.size() == 0) return;
  for (std::size_t next = stages.size() - 1; next > 0; --next) {
    const Stage& from = stages[next - 1];
    Stage relay = relay_between(free, from, stages[next]);
    const Traffic direct = exchange_traffic(from, stages[next], components);
    // The ranks also wait for each other once more.
    Traffic relayed{1, 0};
    relayed += exchange_traffic(from, relay, components);
    relayed += exchange_traffic(relay, stages[next], components);
    if (network.seconds(relayed) + copy_seconds_for_a_byte * direct.bytes < network.seconds(direct))
      stages.insert(stages.begin() + static_cast<std::ptrdiff_t>(next), std::move(relay));
  }
}

}  // namespace tarry::phi
