#include "space/pairs/line_group.hpp"

#include <algorithm>
#include <cstdint>
#include <numeric>

#include "core/messages.hpp"

namespace tarry {
namespace {

Comm ranks_on_lines(const Comm& comm, const Layout* box, int axes) {
  if (box == nullptr || comm.size() == 1 || axes == (1 << box->dimension) - 1) return comm;
  std::int64_t colour = 0;
  for (int axis = 0; axis < box->dimension && box->local_points() > 0; ++axis) {
    if ((axes >> axis & 1) == 0) colour = colour * box->points[axis] + box->first[axis];
  }
  return comm.split(static_cast<int>(colour));
}

}  // namespace

LineGroup::LineGroup(const Comm& comm, const Layout* box, int axes, std::size_t own_points)
    : comm_(ranks_on_lines(comm, box, axes)), counts_(comm_.size()), starts_(comm_.size() + 1) {
  const auto own = static_cast<int>(own_points);
  MPI_Allgather(&own, 1, MPI_INT, counts_.data(), 1, MPI_INT, comm_.get());
  std::partial_sum(counts_.begin(), counts_.end(), starts_.begin() + 1);
}

std::pair<int, std::size_t> LineGroup::owner(std::size_t point) const {
  const auto start = std::ranges::upper_bound(starts_, static_cast<int>(point)) - 1;
  return {static_cast<int>(start - starts_.begin()), point - static_cast<std::size_t>(*start)};
}

void LineGroup::gather(const double* own, std::vector<double>& all) const {
  if (comm_.size() == 1) return all.assign(own, own + size());
  all.resize(size());
  MPI_Allgatherv(own, counts_[comm_.rank()], MPI_DOUBLE, all.data(), counts_.data(), starts_.data(),
                 MPI_DOUBLE, comm_.get());
}

void LineGroup::add_up(std::span<const double> partial, std::span<double> own) const {
  if (comm_.size() == 1) {
    std::ranges::copy(partial, own.begin());
    return;
  }
  MPI_Reduce_scatter(partial.data(), own.data(), counts_.data(), MPI_DOUBLE, MPI_SUM, comm_.get());
}

}  // namespace tarry
