#include "space/mesh/plex.hpp"

#include <dlfcn.h>
#include <petscdmplex.h>
#include <petscsf.h>

#include <algorithm>
#include <bit>
#include <numeric>

#include "core/numbering.hpp"
#include "core/options.hpp"
#include "core/petsc.hpp"
#include "core/scramble.hpp"
#include "core/viewer.hpp"

namespace tarry::mesh {
namespace {

constexpr const char* side_label = "side";

/// A range of a DMPlex's points.
struct Stratum {
  Stratum(DM dm, int depth) { check(DMPlexGetDepthStratum(dm, depth, &begin, &end)); }
  [[nodiscard]] bool has(PetscInt point) const { return point >= begin && point < end; }
  [[nodiscard]] std::size_t size() const { return static_cast<std::size_t>(end - begin); }

  PetscInt begin = 0;
  PetscInt end = 0;
};

Owned<DM> on_root(const Comm& comm, const CoarseMesh& coarse) {
  const int dimension = coarse.summary.dimension;
  std::vector<PetscInt> corners;
  for (const Corners& cell : coarse.cells)
    corners.insert(corners.end(), cell.begin(), cell.begin() + dimension + 1);
  std::vector<double> coordinates;
  for (const Position& position : coarse.positions)
    coordinates.insert(coordinates.end(), position.begin(), position.begin() + coarse.summary.axes);
  const auto cells = static_cast<PetscInt>(coarse.cells.size());
  Owned<DM> dm;
  check(DMPlexCreateFromCellListPetsc(
      comm.get(), dimension, cells, static_cast<PetscInt>(coarse.positions.size()), dimension + 1,
      PETSC_TRUE, corners.data(), coarse.summary.axes, coordinates.data(), dm.out()));

  DMLabel label = nullptr;
  check(DMCreateLabel(dm.get(), side_label));
  check(DMGetLabel(dm.get(), side_label, &label));
  for (const auto& [vertices, side] : coarse.boundary) {
    const std::array<PetscInt, 3> points{cells + vertices[0], cells + vertices[1],
                                         cells + vertices[2]};
    PetscInt count = 0;
    const PetscInt* facets = nullptr;
    check(DMPlexGetFullJoin(dm.get(), dimension, points.data(), &count, &facets));
    check(DMLabelSetValue(label, facets[0], side));
    check(DMPlexRestoreJoin(dm.get(), dimension, points.data(), &count, &facets));
  }
  return dm;
}

void refine(Owned<DM>& dm) {
  Owned<DM> finer;
  check(DMPlexSetRefinementUniform(dm.get(), PETSC_TRUE));
  check(DMRefine(dm.get(), MPI_COMM_NULL, finer.out()));
  check(DMSetCoarseDM(finer.get(), nullptr));
  dm = std::move(finer);
}

/// Debian's PETSc for 64-bit indices is linked with a Scotch for 32, which then hangs.
[[maybe_unused]] bool scotch_has_our_indices() {
  void* size_of_index = dlsym(RTLD_DEFAULT, "SCOTCH_numSizeof");
  return size_of_index == nullptr ||
         reinterpret_cast<int (*)()>(size_of_index)() == static_cast<int>(sizeof(PetscInt));
}

/// Best first.
std::vector<std::string> partitioners() {
  std::vector<std::string> types;
#if defined(PETSC_HAVE_PTSCOTCH)
  if (scotch_has_our_indices()) types.emplace_back(PETSCPARTITIONERPTSCOTCH);
#endif
#if defined(PETSC_HAVE_PARMETIS)
  types.emplace_back(PETSCPARTITIONERPARMETIS);
#endif
  types.emplace_back(PETSCPARTITIONERSIMPLE);
  return types;
}

/// Morton's curve through the box around the mesh.
std::uint64_t along_curve(const Position& position, const CoarseMesh::Summary& summary) {
  constexpr int bits = 21;
  const double scale = ((1U << bits) - 1) / std::ranges::max(summary.high - summary.low);
  std::uint64_t place = 0;
  for (int axis = 0; axis < 3; ++axis) {
    const auto steps = static_cast<std::uint64_t>((position[axis] - summary.low[axis]) * scale);
    for (int bit = 0; bit < bits; ++bit) place |= (steps >> bit & 1U) << (3 * bit + axis);
  }
  return place;
}

std::uint64_t hash_of(const Position& position) {
  std::uint64_t hash = 0;
  for (const double x : position) hash = scramble(hash ^ std::bit_cast<std::uint64_t>(x + 0.0));
  return hash;
}

/// Copies a rank's share out of a DMPlex.
class Extractor {
 public:
  Extractor(const Comm& comm, DM dm, const CoarseMesh::Summary& summary)
      : comm_(comm), dm_(dm), summary_(summary), vertices_(dm, 0), cells_(dm, summary.dimension) {}

  Piece run() {
    read_positions();
    piece_.cells.reserve(cells_.size());
    for (PetscInt cell = cells_.begin; cell < cells_.end; ++cell)
      piece_.cells.push_back({vertices_of(cell), {-1, -1, -1, -1}});
    read_sides();
    const std::vector<std::int64_t> numbers = number_vertices();
    for (Piece::Cell& cell : piece_.cells) {
      for (std::int64_t& vertex : corners_of(cell)) vertex = numbers[vertex];
    }
    return std::move(piece_);
  }

  /// The local cells, counted from the first, in the order of their centres along the curve.
  std::vector<PetscInt> cells_along_curve() {
    read_positions();
    std::vector<std::uint64_t> places;
    places.reserve(cells_.size());
    for (PetscInt cell = cells_.begin; cell < cells_.end; ++cell) {
      const auto vertices = vertices_of(cell);
      Position centre{};
      for (int k = 0; k <= summary_.dimension; ++k) {
        for (int axis = 0; axis < 3; ++axis)
          centre[axis] += positions_[vertices[k]][axis] / (summary_.dimension + 1);
      }
      for (int axis = 0; axis < 3; ++axis)
        centre[axis] = std::clamp(centre[axis], summary_.low[axis], summary_.high[axis]);
      places.push_back(along_curve(centre, summary_));
    }
    std::vector<PetscInt> order(places.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](PetscInt cell) { return std::pair(places[cell], cell); });
    return order;
  }

 private:
  [[nodiscard]] std::span<std::int64_t> corners_of(Piece::Cell& cell) const {
    return std::span(cell.vertices).first(summary_.dimension + 1);
  }

  void read_positions() {
    Vec coordinates = nullptr;
    PetscSection section = nullptr;
    check(DMGetCoordinatesLocal(dm_, &coordinates));
    check(DMGetCoordinateSection(dm_, &section));
    const Entries<const double> entries(coordinates);
    positions_.resize(vertices_.size());
    for (PetscInt vertex = vertices_.begin; vertex < vertices_.end; ++vertex) {
      PetscInt offset = 0;
      check(PetscSectionGetOffset(section, vertex, &offset));
      std::copy_n(&entries.values()[offset], summary_.axes,
                  positions_[vertex - vertices_.begin].begin());
    }
  }

  /// Counted from the first local one, and -1 after the last.
  [[nodiscard]] std::array<std::int64_t, 4> vertices_of(PetscInt point) const {
    std::array<std::int64_t, 4> found{-1, -1, -1, -1};
    PetscInt count = 0;
    PetscInt* closure = nullptr;
    check(DMPlexGetTransitiveClosure(dm_, point, PETSC_TRUE, &count, &closure));
    for (PetscInt i = 0, next = 0; i < 2 * count; i += 2) {
      if (vertices_.has(closure[i])) found[next++] = closure[i] - vertices_.begin;
    }
    check(DMPlexRestoreTransitiveClosure(dm_, point, PETSC_TRUE, &count, &closure));
    return found;
  }

  void read_sides() {
    DMLabel label = nullptr;
    check(DMGetLabel(dm_, side_label, &label));
    const Stratum facets(dm_, summary_.dimension - 1);
    for (PetscInt facet = facets.begin; facet < facets.end; ++facet) {
      PetscInt supporters = 0;
      PetscInt side = -1;
      check(DMPlexGetSupportSize(dm_, facet, &supporters));
      if (supporters == 1) check(DMLabelGetValue(label, facet, &side));
      if (side < 0) continue;
      const PetscInt* support = nullptr;
      check(DMPlexGetSupport(dm_, facet, &support));
      Piece::Cell& cell = piece_.cells[support[0] - cells_.begin];
      const std::array<std::int64_t, 4> own = vertices_of(facet);
      for (int k = 0; k <= summary_.dimension; ++k) {
        if (std::ranges::count(own, cell.vertices[k]) == 0) cell.sides[k] = static_cast<int>(side);
      }
    }
  }

  /// For each local vertex, a sum over this rank's cells around it.
  std::vector<std::int64_t> hash_surroundings() {
    std::vector<std::int64_t> sums(vertices_.size());
    for (Piece::Cell& cell : piece_.cells) {
      std::uint64_t hash = 0;
      for (const std::int64_t vertex : corners_of(cell)) hash += hash_of(positions_[vertex]);
      // Its upper bits are dropped, so that no sum overflows.
      for (const std::int64_t vertex : corners_of(cell))
        sums[vertex] += static_cast<std::int64_t>(scramble(hash) >> 24U);
    }
    return sums;
  }

  /// Puts this rank's own vertices into the piece, and returns the numbers of all local ones.
  std::vector<std::int64_t> number_vertices() {
    PetscSF sharing = nullptr;
    PetscInt points = 0;
    PetscInt ghosts = 0;
    const PetscInt* ghost_points = nullptr;
    check(DMGetPointSF(dm_, &sharing));
    check(DMPlexGetChart(dm_, nullptr, &points));
    const bool is_shared = comm_.size() > 1;
    if (is_shared) check(PetscSFGetGraph(sharing, nullptr, &ghosts, &ghost_points, nullptr));
    std::vector<bool> is_ghost(points);
    for (PetscInt i = 0; i < ghosts; ++i)
      is_ghost[ghost_points != nullptr ? ghost_points[i] : i] = true;

    // The forest that joins the ranks' copies is indexed by all points, and not only by vertices.
    std::vector<std::int64_t> sent(points);
    std::ranges::copy(hash_surroundings(), sent.begin() + vertices_.begin);
    std::vector<std::int64_t> kept = sent;
    if (is_shared) {
      check(PetscSFReduceBegin(sharing, MPIU_INT64, sent.data(), kept.data(), MPI_SUM));
      check(PetscSFReduceEnd(sharing, MPIU_INT64, sent.data(), kept.data(), MPI_SUM));
    }
    std::vector<std::pair<Key, PetscInt>> own;
    for (PetscInt vertex = vertices_.begin; vertex < vertices_.end; ++vertex) {
      if (is_ghost[vertex]) continue;
      const Position& position = positions_[vertex - vertices_.begin];
      const std::uint64_t hash = hash_of(position) ^ static_cast<std::uint64_t>(kept[vertex]);
      own.emplace_back(Key{along_curve(position, summary_), hash}, vertex);
    }
    std::ranges::sort(own);
    std::int64_t number = first_number(comm_, own.size());
    for (const auto& [key, vertex] : own) {
      piece_.keys.push_back(key);
      piece_.positions.push_back(positions_[vertex - vertices_.begin]);
      sent[vertex] = kept[vertex] = number++;
    }
    if (is_shared) {
      check(PetscSFBcastBegin(sharing, MPIU_INT64, sent.data(), kept.data(), MPI_REPLACE));
      check(PetscSFBcastEnd(sharing, MPIU_INT64, sent.data(), kept.data(), MPI_REPLACE));
    }
    return {kept.begin() + vertices_.begin, kept.begin() + vertices_.end};
  }

  const Comm& comm_;
  DM dm_;
  const CoarseMesh::Summary& summary_;
  Stratum vertices_;
  Stratum cells_;
  std::vector<Position> positions_;  ///< of all local vertices
  Piece piece_;
};

/// Gives each rank an equal run of the cells in `order`.
void deal_out(PetscPartitioner partitioner, int ranks, const std::vector<PetscInt>& order) {
  std::vector<PetscInt> sizes(ranks);
  const std::int64_t cells = std::ssize(order);
  for (int rank = 0; rank < ranks; ++rank)
    sizes[rank] = static_cast<PetscInt>(cells * (rank + 1) / ranks - cells * rank / ranks);
  check(PetscPartitionerSetType(partitioner, PETSCPARTITIONERSHELL));
  check(PetscPartitionerShellSetPartition(partitioner, ranks, sizes.data(), order.data()));
}

void partition(const Comm& comm, Owned<DM>& dm, const CoarseMesh::Summary& summary,
               const std::string& type) {
  PetscPartitioner partitioner = nullptr;
  check(DMPlexGetPartitioner(dm.get(), &partitioner));
  if (type == PETSCPARTITIONERSIMPLE) {
    // PETSc's own takes the order of the file, which scatters a rank's cells all over the domain.
    deal_out(partitioner, comm.size(), Extractor(comm, dm.get(), summary).cells_along_curve());
  } else {
    check(PetscPartitionerSetType(partitioner, type.c_str()));
    // Scotch draws random numbers, and a state carries over only if a mesh is always cut alike.
    if (void* reset = dlsym(RTLD_DEFAULT, "SCOTCH_randomReset"))
      reinterpret_cast<void (*)()>(reset)();
  }
  Owned<DM> shared;
  check(DMPlexDistribute(dm.get(), 0, nullptr, shared.out()));
  if (shared) dm = std::move(shared);
}

}  // namespace

Piece distribute(const Comm& comm, const CoarseMesh& coarse, int refinements, Options& options) {
  const std::vector<std::string> types = partitioners();
  const std::optional<Setting> asked = options.take("-petscpartitioner_type");
  const std::string& type = types[asked ? asked->choice(types) : 0];

  Owned<DM> dm = on_root(comm, coarse);
  // A few large cells cannot be shared evenly, so these are refined first.
  constexpr std::int64_t enough_for_a_rank = 64;
  std::int64_t cells = coarse.summary.cells;
  for (; refinements > 0 && cells < enough_for_a_rank * comm.size(); --refinements) {
    refine(dm);
    cells <<= coarse.summary.dimension;
  }
  if (comm.size() > 1)
    partition(comm, dm, coarse.summary, cells < 8LL * comm.size() ? types.back() : type);
  for (; refinements > 0; --refinements) refine(dm);
  if (const auto option = options.take("-dm_view")) Viewer(comm, *option).show(dm.get());
  return Extractor(comm, dm.get(), coarse.summary).run();
}

}  // namespace tarry::mesh
