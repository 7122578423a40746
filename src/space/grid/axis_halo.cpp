#include "space/grid/axis_halo.hpp"

#include <algorithm>

#include "core/messages.hpp"

namespace tarry {
namespace {

std::int64_t wrapped(std::int64_t index, std::int64_t points) {
  return (index % points + points) % points;
}

/// Those of the points `held` that lie in `wanted`, ascending and counted from the first held.
std::vector<std::size_t> points_in_common(IndexRange held, IndexRange wanted, std::int64_t points) {
  std::vector<std::size_t> common;
  const std::int64_t count = std::min(wanted.end - wanted.first, points);
  for (const std::int64_t first :
       {wrapped(wanted.first, points) - points, wrapped(wanted.first, points)}) {
    for (std::int64_t i = std::max(first, held.first); i < std::min(first + count, held.end); ++i)
      common.push_back(static_cast<std::size_t>(i - held.first));
  }
  return common;
}

}  // namespace

AxisHalo::AxisHalo(const Grid& grid, int axis,
                   const std::function<IndexRange(IndexRange)>& wanted_by)
    : grid_(grid), axis_(axis), stretch_(wanted_by(grid.own(axis))), sources_(stretch_.size()) {
  const std::int64_t points = grid.layout().points[axis];
  const std::size_t lines = grid.face(2 * axis).size();
  const IndexRange own = grid.own(axis);
  std::vector<std::int64_t> firsts;
  for (const auto& [rank, held] : grid.ranks_along(axis)) {
    if (rank == grid.comm().rank()) continue;
    const auto add = [&, peer = rank](std::vector<Message>& to, std::vector<std::size_t> common) {
      const std::size_t size = common.size() * lines;
      if (size > 0) to.push_back({peer, std::move(common), Array(size)});
    };
    add(outgoing_, points_in_common(own, wanted_by(held), points));
    add(incoming_, points_in_common(held, stretch_, points));
    firsts.resize(incoming_.size(), held.first);
  }
  for (std::size_t i = 0; i < sources_.size(); ++i) {
    const std::int64_t point = wrapped(stretch_.first + static_cast<std::int64_t>(i), points);
    if (own.holds(point)) {
      sources_[i] = {nullptr, static_cast<std::size_t>(point - own.first) * grid.stride(axis)};
      continue;
    }
    const auto sender = std::ranges::upper_bound(firsts, point) - 1;
    const Message& message = incoming_[sender - firsts.begin()];
    const auto place =
        std::ranges::lower_bound(message.points, static_cast<std::size_t>(point - *sender));
    sources_[i] = {&message, static_cast<std::size_t>(place - message.points.begin()) * lines};
  }
}

void AxisHalo::fetch(const double* field) {
  field_ = field;
  requests_.clear();
  for (Message& message : incoming_) {
    MPI_Irecv(message.values.data(), static_cast<int>(message.values.size()), MPI_DOUBLE,
              message.rank, axis_, grid_.comm().get(), &requests_.emplace_back());
  }
  for (Message& message : outgoing_) {
    double* next = message.values.data();
    for (const std::size_t point : message.points) {
      const double* plane = field + point * grid_.stride(axis_);
      for (const std::size_t start : grid_.face(2 * axis_)) *next++ = plane[start];
    }
    MPI_Isend(message.values.data(), static_cast<int>(message.values.size()), MPI_DOUBLE,
              message.rank, axis_, grid_.comm().get(), &requests_.emplace_back());
  }
  if (requests_.empty()) return;
  MPI_Waitall(static_cast<int>(requests_.size()), requests_.data(), MPI_STATUSES_IGNORE);
}

void AxisHalo::gather(std::size_t first_line, std::span<const std::size_t> starts,
                      std::size_t lanes, double* tile) const {
  for (const auto [message, offset] : sources_) {
    if (message != nullptr) {
      std::copy_n(message->values.data() + offset + first_line, starts.size(), tile);
    } else {
      for (std::size_t l = 0; l < starts.size(); ++l) tile[l] = field_[starts[l] + offset];
    }
    tile += lanes;
  }
}

}  // namespace tarry
