#include "io/fields/field_file.hpp"

#include <array>
#include <utility>

#include <tarry/error.hpp>

#include "core/messages.hpp"
#include "io/escape.hpp"
#include "io/fields/field_catalogue.hpp"
#include "io/fields/stored_grid.hpp"
#include "io/fields/stored_mesh.hpp"
#include "io/hdf5/attributes.hpp"
#include "io/hdf5/datasets.hpp"
#include "io/hdf5/objects.hpp"
#include "io/shared_file.hpp"
#include "state/entry_order.hpp"

namespace tarry {
namespace {

/// A reader of format 1 may take a grid's points to be evenly spaced, so it must not get others.
int format_version(const Layout& layout) { return has_uneven_points(layout) ? 2 : 1; }

/// HDF5 lists the slowest axis first: z, y, x.
std::vector<hsize_t> slowest_first(const Layout& layout) {
  return {layout.points.rend() - layout.dimension, layout.points.rend()};
}

/// Of a double, and of the number of a vertex.
constexpr std::int64_t number_bytes = 8;

/// With what HDF5 may need to describe them.
std::int64_t room_for(std::int64_t numbers, std::size_t arrays) {
  constexpr std::int64_t for_each_array = 1 << 12;
  return numbers * number_bytes + static_cast<std::int64_t>(arrays) * for_each_array;
}

/// Claims room before HDF5 needs it, because a full disk would leave its structures half written.
/// HDF5 gives back what it did not use when it closes the file.
void reserve(File file, std::int64_t room) {
  constexpr std::int64_t for_growing_indexes = 1 << 17;
  file.reserve(room + for_growing_indexes);
}

/// Returns where the points and the cells begin in the file.
std::array<std::int64_t, 2> make_tables(const hdf5::Id& group, const StoredMesh& mesh) {
  const auto array = [&](const char* name, const StoredMesh::Shape& table, hid_t type) {
    const std::array shape{static_cast<hsize_t>(table.rows), static_cast<hsize_t>(table.columns)};
    return hdf5::offset_of(hdf5::create_array(group, name, shape, type));
  };
  return {array("points", mesh.points(), H5T_IEEE_F64LE),
          array("cells", mesh.cells(), H5T_STD_I64LE)};
}

void fill_tables(const Comm& comm, const std::filesystem::path& path,
                 std::array<std::int64_t, 2> offsets, const StoredMesh& mesh) {
  MPI_Bcast(offsets.data(), 2, MPI_INT64_T, 0, comm.get());
  const auto points = mesh.point_rows();
  const auto cells = mesh.cell_rows();
  write_together(comm, path, [&](File& file) {
    file.write_at(offsets[0] + points.first * mesh.points().columns * number_bytes,
                  bytes_of(std::span(points.values)));
    file.write_at(offsets[1] + cells.first * mesh.cells().columns * number_bytes,
                  bytes_of(std::span(cells.values)));
  });
}

}  // namespace

std::string FieldFile::array_path(std::string_view unknown, std::int64_t snapshot) {
  return "/fields/" + hdf5_key(unknown) + '/' + std::to_string(snapshot);
}

FieldFile::FieldFile(const Comm& comm, const std::filesystem::path& folder, const Layout& layout,
                     std::vector<std::string> unknowns, const std::string& title, Written kept,
                     const StoredMesh* mesh)
    : comm_(comm),
      path_(folder / name),
      layout_(layout),
      unknowns_(std::move(unknowns)),
      snapshots_(kept.count),
      catalogue_(std::make_shared<FieldCatalogue>(unknowns_)) {
  const hdf5::ErrorScope scope(path_);
  comm_.together([&] {
    if (layout_.dimension == 0 || unknowns_.empty()) {
      throw InputError(path_.string() + " needs a domain and at least one unknown");
    }
  });
  kept.count > 0 ? comm_.on_root([&] { find_kept(kept); }) : create(title, mesh);
}

std::int64_t FieldFile::append(std::span<const Stamp> stamps, std::int64_t first,
                               std::span<const double> states) {
  const hdf5::ErrorScope scope(path_);
  std::vector<std::int64_t> offsets(stamps.size() * unknowns_.size());
  comm_.on_root([&] { offsets = add_arrays(stamps); });
  MPI_Bcast(offsets.data(), static_cast<int>(offsets.size()), MPI_INT64_T, 0, comm_.get());
  write_together(comm_, path_, [&](File& file) {
    const std::size_t size = states.size() / stamps.size();
    for (std::size_t array = 0; array < offsets.size(); ++array) {
      const auto state = states.subspan(array / unknowns_.size() * size, size);
      file.write_at(offsets[array] + first * number_bytes,
                    bytes_of(values_of(array % unknowns_.size(), state)));
    }
  });
  comm_.on_root([&] { publish(); });
  return std::exchange(snapshots_, snapshots_ + std::ssize(stamps));
}

std::int64_t FieldFile::snapshot_bytes() const {
  return room_for(layout_.global_points() * std::ssize(unknowns_), unknowns_.size());
}

void FieldFile::sync() const {
  comm_.on_root([&] { File(path_, File::Mode::update).sync(); });
}

void FieldFile::create(const std::string& title, const StoredMesh* mesh) const {
  const std::filesystem::path partial = shared_partial_path(comm_, path_);
  std::array<std::int64_t, 2> tables{};
  comm_.on_root([&] {
    // Creating empties the file, so this only shows that there is room.
    const std::int64_t numbers =
        mesh != nullptr ? mesh->points().entries() + mesh->cells().entries()
                        : 2 * (layout_.points[0] + layout_.points[1] + layout_.points[2]);
    reserve(File(partial, File::Mode::create), room_for(numbers, unknowns_.size()));
    hdf5::Id file = hdf5::create_file(partial);
    hdf5::set_attribute(file, "format", "tarry fields");
    hdf5::set_attribute(file, "format_version", format_version(layout_));
    hdf5::set_attribute(file, "title", title);
    hdf5::write_texts(file, "names", unknowns_);
    if (mesh != nullptr) {
      tables = make_tables(hdf5::create_group(file, "mesh"), *mesh);
    } else {
      write_grid(hdf5::create_group(file, "grid"), layout_);
    }
    catalogue_->draft(file, 0);
    catalogue_->publish(file);
    file.close();
  });
  if (mesh != nullptr) fill_tables(comm_, partial, tables, *mesh);
  comm_.on_root([&] { move_into_place(partial, path_); });
}

void FieldFile::find_kept(const Written& kept) {
  const hdf5::ErrorScope scope(path_, "does not hold the snapshots up to the checkpoint",
                               "; move it away to go on without them");
  const hdf5::Id file = hdf5::open_to_read(path_);
  kept_times_ = hdf5::read_numbers(hdf5::open_dataset(file, "t"));
  if (std::ssize(kept_times_) < kept.count || kept_times_[kept.count - 1] != kept.last)
    scope.fail("its times are others");
  kept_times_.resize(kept.count);
  for (const std::string& unknown : unknowns_) {
    for (std::int64_t snapshot = 0; snapshot < kept.count; ++snapshot)
      hdf5::open_dataset(file, array_path(unknown, snapshot));
  }
  const hdf5::Id last = hdf5::open_dataset(file, array_path(unknowns_[0], kept.count - 1));
  if (hdf5::shape_of(last) != slowest_first(layout_) ||
      (kept.checksum && hdf5::label(last, "checksum") != std::to_string(*kept.checksum)))
    scope.fail("it is of another run");
}

void FieldFile::drop_later() {
  if (snapshots_ == 0) return;
  const hdf5::ErrorScope scope(path_);
  comm_.on_root([&] {
    draft(room_for(0, unknowns_.size())).close();
    File(path_, File::Mode::update).sync();
    publish();
  });
}

hdf5::Id FieldFile::draft(std::int64_t room) {
  constexpr std::int64_t for_each_link = 128;
  const std::int64_t links = (snapshots_ - catalogue_->spare_count()) * std::ssize(unknowns_);
  reserve(File(path_, File::Mode::update), room + links * for_each_link);
  hdf5::Id file = hdf5::open_file(path_);
  catalogue_->draft(file, snapshots_);
  return file;
}

std::vector<std::int64_t> FieldFile::add_arrays(std::span<const Stamp> stamps) {
  hdf5::Id file = draft(std::ssize(stamps) * snapshot_bytes());
  std::vector<std::int64_t> offsets = catalogue_->add(file, stamps, slowest_first(layout_));
  file.close();
  return offsets;
}

void FieldFile::publish() const {
  hdf5::Id file = hdf5::open_file(path_);
  catalogue_->publish(file);
  file.close();
}

std::span<const double> FieldFile::values_of(std::size_t unknown, std::span<const double> state) {
  if (unknowns_.size() == 1) return state;
  const EntryOrder order(unknowns_.size());
  one_unknown_.resize(order.points(state.size()));
  for (std::size_t point = 0; point < one_unknown_.size(); ++point) {
    one_unknown_[point] = state[order.entry(point, unknown)];
  }
  return one_unknown_;
}

}  // namespace tarry
