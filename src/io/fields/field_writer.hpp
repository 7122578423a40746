#pragma once

#include <chrono>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/comm.hpp"
#include "core/global_order.hpp"
#include "core/layout.hpp"
#include "io/fields/field_file.hpp"
#include "io/fields/xdmf_index.hpp"
#include "state/entry_order.hpp"

namespace tarry {

class Domain;

/// Writes snapshots of the unknowns to fields.h5, and lists them in fields.xdmf.
/// Every call is collective and fails with `CollectiveError`; earlier snapshots then stay readable.
class FieldWriter {
 public:
  /// Starts both files in `folder`, which every rank must be able to reach.
  ///
  /// A run says which earlier snapshots are `kept`, and calls `sync` for its checkpoints. Small
  /// snapshots that come in quick succession are then held, and written together. Without `kept`,
  /// each is written at once. @throws InputError if fields.h5 does not hold those that are kept.
  FieldWriter(const Comm& comm, const std::filesystem::path& folder, const Layout& layout,
              std::vector<std::string> names, const std::string& title,
              std::optional<Written> kept = {});
  FieldWriter(const Domain& domain, const std::filesystem::path& folder,
              std::vector<std::string> names, const std::string& title,
              std::optional<Written> kept = {});
  FieldWriter(const FieldWriter&) = delete;
  FieldWriter& operator=(const FieldWriter&) = delete;
  /// Writes what a run that has failed leaves held, if it can.
  ~FieldWriter();

  /// `state` is this rank's share, with the unknowns of a point together.
  void append(double t, std::span<const double> state);
  /// Waits until the disk lists the last snapshot.
  void sync();
  /// Of all the snapshots so far.
  [[nodiscard]] std::uint64_t checksum() const { return checksum_; }

 private:
  using Clock = std::chrono::steady_clock;

  void start_on_grid(const std::filesystem::path& folder, const Layout& layout,
                     std::vector<std::string> names, const std::string& title, Written kept);
  void start(const std::filesystem::path& folder, const Layout& layout,
             std::vector<std::string> names, const std::string& title, Written kept,
             const StoredMesh* mesh);
  void add_to_checksum(std::span<const double> state);
  [[nodiscard]] bool is_write_due() const;
  /// Writes the snapshots that are held, whose values are `states`.
  void write(std::span<const double> states);
  void flush();

  Comm comm_;
  std::filesystem::path path_;
  EntryOrder entries_;
  std::size_t points_;                ///< on this rank
  std::optional<GlobalOrder> order_;  ///< unless each rank's points lie together in the file
  std::int64_t first_ = 0;            ///< of the points that this rank writes
  std::optional<FieldFile> file_;
  std::optional<XdmfIndex> index_;  ///< on rank 0
  bool may_hold_;
  std::uint64_t checksum_ = 0;
  std::vector<FieldFile::Stamp> held_;
  std::vector<double> held_states_;
  Clock::time_point held_until_ = Clock::now();
};

}  // namespace tarry
