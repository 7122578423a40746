#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "io/fields/field_file.hpp"
#include "io/hdf5/objects.hpp"

namespace tarry {

/// The list `/t` and the group `/fields` of fields.h5, which one rank changes.
///
/// HDF5 updates a group in several writes, and a kill between them would lose all its members. So
/// the file holds the catalogue twice, with links to the same arrays. Only the copy that has no
/// name is changed, and then one write to the root group makes the two change places.
class FieldCatalogue {
 public:
  explicit FieldCatalogue(std::span<const std::string> unknowns);

  /// Prepares the unnamed copy, with the first `count` snapshots of the named one.
  void draft(const hdf5::Id& file, std::int64_t count);
  /// How many of those it holds already.
  [[nodiscard]] std::int64_t spare_count() const { return spare_ ? spare_->count : 0; }
  /// Adds snapshots to the draft. Returns where their arrays begin, which have no values yet.
  std::vector<std::int64_t> add(const hdf5::Id& file, std::span<const FieldFile::Stamp> stamps,
                                std::span<const hsize_t> shape);
  /// Gives the draft the names. The disk must hold it already.
  void publish(const hdf5::Id& file);

 private:
  struct Copy {
    hdf5::Reference times;
    hdf5::Reference fields;
    std::int64_t count = 0;
  };
  [[nodiscard]] Copy empty_copy(const hdf5::Id& file) const;
  void add_times(const hdf5::Id& file, std::span<const double> times);

  std::vector<std::string> keys_;
  std::optional<Copy> published_;
  std::optional<Copy> spare_;
  std::optional<Copy> draft_;
};

}  // namespace tarry
