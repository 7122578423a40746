#pragma once

#include <span>
#include <vector>

#include "core/comm.hpp"
#include "core/layout.hpp"
#include "phi/traffic.hpp"
#include "phi/transform/box.hpp"

namespace tarry::phi {

/// A division of one unknown among the ranks, and the axes that are whole and transformed in it.
struct Stage {
  std::vector<Box> tiles;  ///< by rank
  std::vector<int> axes;
};

/// The fewest stages that transform the `free` points along `axes` and keep the ranks busy. The
/// first has the ranks' own `shares`, and an all-to-all leads to each of the others. New tiles are
/// dealt from `first_rank` on, so that unknowns too small to divide go to different ranks. Those
/// begin at multiples of `grain`.
std::vector<Stage> plan_stages(const Box& free, std::span<const Box> shares, std::vector<int> axes,
                               std::size_t first_rank, const Triple& grain = {1, 1, 1});

/// The most that a sample of the ranks send between two stages, with `components` at each point.
Traffic exchange_traffic(const Stage& from, const Stage& to, double components);

/// Where a rank would write to so many others that the `network` makes it worth moving the data
/// twice, adds a stage with no axes half way. Between slabs, P - 1 messages so become about 2 √P.
void add_relays(const Box& free, double components, const Network& network,
                std::vector<Stage>& stages);

/// Collective. The points of each rank.
std::vector<Box> all_shares(const Comm& comm, const Layout& layout);

}  // namespace tarry::phi
