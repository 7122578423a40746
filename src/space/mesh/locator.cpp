#include "space/mesh/locator.hpp"

#include <algorithm>
#include <bit>

#include "core/exchange.hpp"
#include "core/infinity.hpp"
#include "core/messages.hpp"

namespace tarry::mesh {
namespace {

constexpr std::size_t cells_in_leaf = 8;

}  // namespace

Locator::Box::Box() {
  low.fill(infinity);
  high.fill(-infinity);
}

void Locator::Box::include(const Position& position) {
  for (int axis = 0; axis < 3; ++axis) {
    low[axis] = std::min(low[axis], position[axis]);
    high[axis] = std::max(high[axis], position[axis]);
  }
}

double Locator::Box::squared_distance(const Position& position) const {
  Position gap{};
  for (int axis = 0; axis < 3; ++axis)
    gap[axis] = std::max({low[axis] - position[axis], position[axis] - high[axis], 0.0});
  return dot(gap, gap);
}

Locator::Locator(const Patch& patch, const CoarseMesh::Summary& coarse, int refinements)
    : patch_(patch),
      slack_(coarse.slack),
      least_slack_(coarse.least_slack()),
      slack_for_an_edge_(std::ldexp(1.0 / 3, refinements)),
      tree_(2 * std::bit_ceil(patch.cells.size() / cells_in_leaf + 1)),
      ranks_(patch.comm.size()) {
  const std::size_t leaves = tree_.size() / 2;
  for (std::size_t cell = 0; cell < patch.cells.size(); ++cell) {
    for (const int vertex : patch.corners(patch.cells[cell]))
      tree_[leaves + cell / cells_in_leaf].include(patch.positions[vertex]);
  }
  for (std::size_t node = tree_.size() - 1; node > 1; --node) {
    if (tree_[node].low[0] > tree_[node].high[0]) continue;
    tree_[node / 2].include(tree_[node].low);
    tree_[node / 2].include(tree_[node].high);
  }
  MPI_Allgather(&tree_[1], sizeof(Box), MPI_BYTE, ranks_.data(), sizeof(Box), MPI_BYTE,
                patch.comm.get());
}

Locator::Answer Locator::search(const Position& position) const {
  const std::size_t leaves = tree_.size() / 2;
  Answer best{infinity, {}, {}};
  // Most positions are within a cell, and a search that allows no distance is far quicker.
  const double rounding = 1e-9 * slack_;
  for (const double reach : {rounding, slack_}) {
    std::array<std::size_t, 64> pending{1};
    for (std::size_t count = 1; count > 0 && best.distance > rounding;) {
      const std::size_t node = pending[--count];
      const double limit = std::min(reach, best.distance);
      if (!(tree_[node].squared_distance(position) <= limit * limit)) continue;
      if (node < leaves) {
        pending[count++] = 2 * node;
        pending[count++] = 2 * node + 1;
        continue;
      }
      const std::size_t first = (node - leaves) * cells_in_leaf;
      for (const Corners& cell :
           std::span(patch_.cells)
               .subspan(first, std::min(cells_in_leaf, patch_.cells.size() - first))) {
        const Simplex shape = patch_.simplex(cell);
        const auto [distance, weights] = shape.nearest(position, limit);
        if (distance > limit || distance >= best.distance) continue;
        if (distance > least_slack_ && distance > slack_for_an_edge_ * shape.longest_edge())
          continue;
        best = {distance, {}, weights};
        for (int k = 0; k <= patch_.dimension; ++k) best.points[k] = patch_.number(cell[k]);
      }
    }
  }
  return best;
}

Interpolation Locator::locate(std::span<const Position> positions) const {
  std::vector<Position> queries;
  std::vector<int> destinations;
  std::vector<std::size_t> ends;
  for (const Position& position : positions) {
    const bool is_finite = std::isfinite(dot(position, position));
    for (int rank = 0; rank < std::ssize(ranks_) && is_finite; ++rank) {
      if (ranks_[rank].squared_distance(position) > slack_ * slack_) continue;
      queries.push_back(position);
      destinations.push_back(rank);
    }
    ends.push_back(queries.size());
  }
  const Exchange exchange(patch_.comm, destinations);
  std::vector<Answer> answers;
  for (const Position& position : exchange.send(queries)) answers.push_back(search(position));
  answers = exchange.answer(answers);

  Interpolation found;
  for (std::size_t i = 0, begin = 0; i < positions.size(); begin = ends[i++]) {
    const std::span offers = std::span(answers).subspan(begin, ends[i] - begin);
    const auto best = std::ranges::min_element(offers, {}, &Answer::distance);
    if (best == offers.end() || best->distance == infinity) {
      found.outside.push_back(i);
    } else {
      for (int k = 0; k <= patch_.dimension; ++k) {
        // A position that is a vertex but for rounding needs only that vertex.
        if (best->weights[k] > 1e-14) found.add(best->points[k], best->weights[k]);
      }
    }
    found.end_position();
  }
  return found;
}

}  // namespace tarry::mesh
