#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/comm.hpp"
#include "core/layout.hpp"
#include "io/written.hpp"

namespace tarry {

namespace hdf5 {
class Id;
}
class FieldCatalogue;
class StoredMesh;

/// fields.h5, as docs/output.md describes it. The file is closed between calls, which are all
/// collective. A kill at any moment leaves the earlier snapshots readable.
///
/// Rank 0 alone changes the file's structure, and every rank writes its own bytes into arrays that
/// have their room already. Parallel HDF5 cannot recover from a failure on some of its ranks.
class FieldFile {
 public:
  static constexpr std::string_view name = "fields.h5";

  /// The path within the file of one unknown's values in one snapshot.
  static std::string array_path(std::string_view unknown, std::int64_t snapshot);

  /// Goes on after the snapshots that are `kept`. Any later ones stay until `drop_later`.
  /// `mesh` is null for a grid; otherwise the layout is the list of its points.
  /// @throws InputError if the file does not hold those snapshots.
  FieldFile(const Comm& comm, const std::filesystem::path& folder, const Layout& layout,
            std::vector<std::string> unknowns, const std::string& title, Written kept,
            const StoredMesh* mesh);

  /// On rank 0, the times of the snapshots that were kept.
  [[nodiscard]] std::span<const double> kept_times() const { return kept_times_; }

  void drop_later();

  /// The time of a snapshot, and the checksum of all up to it.
  struct Stamp {
    double t;
    std::uint64_t checksum;
  };
  /// Adds all of the snapshots, or none. `states` holds one run of points for each, in the file's
  /// order, from the number `first` on. Returns the number of the first new snapshot.
  std::int64_t append(std::span<const Stamp> stamps, std::int64_t first,
                      std::span<const double> states);
  /// The room that a snapshot claims, on all ranks together.
  [[nodiscard]] std::int64_t snapshot_bytes() const;
  /// Waits until the disk lists it.
  void sync() const;

 private:
  void create(const std::string& title, const StoredMesh* mesh) const;
  void find_kept(const Written& kept);
  /// Returns where they begin in the file.
  std::vector<std::int64_t> add_arrays(std::span<const Stamp> stamps);
  /// Opens the file, with a draft of its snapshots and `room` for more.
  [[nodiscard]] hdf5::Id draft(std::int64_t room);
  void publish() const;
  std::span<const double> values_of(std::size_t unknown, std::span<const double> state);

  Comm comm_;
  std::filesystem::path path_;
  Layout layout_;
  std::vector<std::string> unknowns_;
  std::vector<double> one_unknown_;
  std::int64_t snapshots_;
  std::vector<double> kept_times_;
  std::shared_ptr<FieldCatalogue> catalogue_;
};

}  // namespace tarry
