#include "space/grid/grid.hpp"

#include <petscdmda.h>

#include <algorithm>

#include "core/petsc.hpp"
#include "space/grid/differences.hpp"
#include "space/grid/partition.hpp"

namespace tarry {

Grid::Grid(const Comm& ranks, const Layout& box, Options& options)
    : Grid(ranks, box, process_grids(box, ranks.size(), options).front()) {}

Grid::Grid(const Comm& ranks, const Layout& box, const std::array<int, 3>& processes)
    : Grid(ranks, box, processes,
           {make_axis_scheme(box.plan(0)), make_axis_scheme(box.plan(1)),
            make_axis_scheme(box.plan(2))}) {}

Grid::Grid(Comm ranks, const Layout& box, const std::array<int, 3>& processes, Schemes schemes)
    : Domain(std::move(ranks)),
      layout_(with_share(box, processes, comm().rank())),
      schemes_(std::move(schemes)),
      processes_(processes) {
  for (int axis = 0; axis < 3; ++axis) {
    for (int i = 0; i <= processes_[axis]; ++i)
      cuts_[axis].push_back(share_start(box.points[axis], processes_[axis], i));
  }
  neighbours_.fill(MPI_PROC_NULL);
  if (comm().rank() >= busy_ranks(processes_)) return;
  find_faces();
  find_weights();
}

const Domain& Grid::twin() const {
  // On a line, a band of this half width is still cheap to probe and to factorise.
  constexpr std::int64_t widest_band = 128;
  if (layout_.order == 2 || (layout_.dimension == 1 && scheme(0).reach() <= widest_band))
    return *this;
  if (!twin_) {
    twin_.reset(new Grid(comm(), layout_, processes_,
                         {make_twin(schemes_[0]), make_twin(schemes_[1]), make_twin(schemes_[2])}));
  }
  return *twin_;
}

std::unique_ptr<Difference> Grid::difference(Derivative kind, int axis) const {
  const bool is_central =
      layout_.order == 2 && kind != Derivative::outward && (layout_.radial_power == 0 || axis > 0);
  return (is_central ? make_central_difference : make_line_difference)(*this, kind, axis);
}

std::vector<std::pair<int, IndexRange>> Grid::ranks_along(int axis) const {
  int rank_stride = 1;
  for (int lower = 0; lower < axis; ++lower) rank_stride *= processes_[lower];
  const int here = comm().rank() / rank_stride % processes_[axis];
  std::vector<std::pair<int, IndexRange>> ranks;
  ranks.reserve(processes_[axis]);
  for (int i = 0; i < processes_[axis]; ++i) {
    ranks.emplace_back(comm().rank() + (i - here) * rank_stride,
                       IndexRange{cuts_[axis][i], cuts_[axis][i + 1]});
  }
  return ranks;
}

std::shared_ptr<_p_DM> Grid::make_dm(std::span<const std::string> unknowns) const {
  if (layout_.dimension == 0 || busy_ranks(processes_) < comm().size()) return nullptr;
  std::array<std::vector<PetscInt>, 3> shares;
  std::array<DMBoundaryType, 3> ends{};
  for (int axis = 0; axis < 3; ++axis) {
    for (int i = 0; i < processes_[axis]; ++i) {
      shares[axis].push_back(static_cast<PetscInt>(cuts_[axis][i + 1] - cuts_[axis][i]));
    }
    ends[axis] = layout_.periodic[axis] ? DM_BOUNDARY_PERIODIC : DM_BOUNDARY_NONE;
  }
  const auto points = [&](int axis) { return static_cast<PetscInt>(layout_.points[axis]); };
  // The communicator must outlive it.
  const auto held = std::make_shared<std::pair<Comm, Owned<DM>>>(comm(), Owned<DM>());
  check(DMDACreate(comm().get(), held->second.out()));
  DM dm = held->second.get();
  // Else every one that is set up would answer to -dm_view.
  check(DMSetOptionsPrefix(dm, "grid_"));
  check(DMSetDimension(dm, layout_.dimension));
  check(DMDASetSizes(dm, points(0), points(1), points(2)));
  check(DMDASetNumProcs(dm, processes_[0], processes_[1], processes_[2]));
  check(DMDASetOwnershipRanges(dm, shares[0].data(), shares[1].data(), shares[2].data()));
  check(DMDASetBoundaryType(dm, ends[0], ends[1], ends[2]));
  check(DMDASetDof(dm, static_cast<PetscInt>(unknowns.size())));
  check(DMDASetStencilType(dm, DMDA_STENCIL_STAR));
  check(DMDASetStencilWidth(dm, 1));
  check(DMSetUp(dm));
  for (std::size_t i = 0; i < unknowns.size(); ++i)
    check(DMDASetFieldName(dm, static_cast<PetscInt>(i), unknowns[i].c_str()));
  return {held, dm};
}

void Grid::find_faces() {
  if (size() == 0) return;
  int rank_stride = 1;
  for (int axis = 0; axis < layout_.dimension; rank_stride *= processes_[axis++]) {
    const int ranks = processes_[axis];
    const int here = comm().rank() / rank_stride % ranks;
    const std::size_t inner = stride(axis);
    const std::size_t slab = inner * static_cast<std::size_t>(layout_.count[axis]);
    for (const int high : {0, 1}) {
      const int there = here + 2 * high - 1;
      if (layout_.periodic[axis] || (there >= 0 && there < ranks)) {
        neighbours_[2 * axis + high] =
            comm().rank() + ((there + ranks) % ranks - here) * rank_stride;
      }
      for (std::size_t row = high * (slab - inner); row < size(); row += slab) {
        for (std::size_t i = 0; i < inner; ++i) faces_[2 * axis + high].push_back(row + i);
      }
    }
  }
}

std::size_t Grid::stride(int axis) const {
  std::int64_t distance = 1;
  for (int lower = 0; lower < axis; ++lower) distance *= layout_.count[lower];
  return static_cast<std::size_t>(distance);
}

Grid::Index Grid::index(std::size_t point) const {
  Index result = layout_.first;
  auto rest = static_cast<std::int64_t>(point);
  for (int axis = 0; axis < 3; rest /= layout_.count[axis++]) {
    result[axis] += rest % layout_.count[axis];
  }
  return result;
}

Position Grid::position(std::size_t point) const {
  const Index at = index(point);
  Position result{};
  for (int axis = 0; axis < layout_.dimension; ++axis)
    result[axis] = scheme(axis).position(at[axis]);
  return result;
}

void Grid::fill_coordinates(int axis, double* field) const {
  const std::size_t run = stride(axis);
  const std::size_t slab = run * own(axis).size();
  for (std::int64_t point = own(axis).first; point < own(axis).end; ++point, field += run) {
    const double coordinate = scheme(axis).position(point);
    for (std::size_t start = 0; start < size(); start += slab)
      std::fill_n(field + start, run, coordinate);
  }
}

std::int64_t Grid::global_number(const Index& index) const {
  Index first{};
  Index count{};
  for (int axis = 0; axis < 3; ++axis) {
    const auto end = std::ranges::upper_bound(cuts_[axis], index[axis]);
    first[axis] = *(end - 1);
    count[axis] = *end - first[axis];
  }
  const auto& points = layout_.points;
  const std::int64_t on_lower_ranks =
      first[2] * points[1] * points[0] + count[2] * (first[1] * points[0] + count[1] * first[0]);
  return on_lower_ranks + index[0] - first[0] +
         count[0] * (index[1] - first[1] + count[1] * (index[2] - first[2]));
}

}  // namespace tarry
