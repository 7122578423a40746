#include "io/fields/field_catalogue.hpp"

#include <utility>

#include "io/escape.hpp"
#include "io/hdf5/attributes.hpp"
#include "io/hdf5/datasets.hpp"

namespace tarry {
namespace {

using hdf5::check;
using hdf5::Id;

// Each object counts two links, however many it has. So HDF5 never frees it, and its header stays
// the same while readers can reach it.

hdf5::Reference keep(const Id& object) {
  check(H5Oincr_refcount(object.get()));
  check(H5Oincr_refcount(object.get()));
  return hdf5::reference_to(object);
}

void add_name(const Id& object, const Id& parent, const std::string& name) {
  hdf5::link(object, parent, name);
  check(H5Odecr_refcount(object.get()));
}

void rename_as(const Id& file, const hdf5::Reference& object, const char* name) {
  if (hdf5::has(file, name)) {
    check(H5Oincr_refcount(Id(H5Oopen(file.get(), name, H5P_DEFAULT)).get()));
    check(H5Ldelete(file.get(), name, H5P_DEFAULT));
  }
  add_name(hdf5::open(file, object), file, name);
}

}  // namespace

FieldCatalogue::FieldCatalogue(std::span<const std::string> unknowns) {
  for (const std::string& unknown : unknowns) keys_.push_back(hdf5_key(unknown));
}

FieldCatalogue::Copy FieldCatalogue::empty_copy(const Id& file) const {
  const Id fields = hdf5::create_group(file, "");
  for (const std::string& key : keys_) hdf5::create_group(fields, key);
  return {keep(hdf5::create_list(file, "")), keep(fields)};
}

void FieldCatalogue::draft(const Id& file, std::int64_t count) {
  // A draft that was never published may be damaged, so it is not used again.
  draft_ = spare_ ? *std::exchange(spare_, std::nullopt) : empty_copy(file);
  if (draft_->count == count) return;
  const Id fields = hdf5::open(file, draft_->fields);
  for (std::int64_t snapshot = draft_->count; snapshot < count; ++snapshot) {
    for (const std::string& key : keys_) {
      const std::string name = key + '/' + std::to_string(snapshot);
      add_name(hdf5::open_dataset(file, "fields/" + name), fields, name);
    }
  }
  add_times(file, hdf5::read_entries(hdf5::open_dataset(file, "t"), draft_->count,
                                     count - draft_->count));
}

std::vector<std::int64_t> FieldCatalogue::add(const Id& file,
                                              std::span<const FieldFile::Stamp> stamps,
                                              std::span<const hsize_t> shape) {
  const Id fields = hdf5::open(file, draft_->fields);
  std::vector<std::int64_t> offsets;
  std::vector<double> times;
  for (const auto [t, checksum] : stamps) {
    for (const std::string& key : keys_) {
      const Id array = hdf5::create_array(file, "", shape);
      if (key == keys_[0]) hdf5::set_label(array, "checksum", std::to_string(checksum));
      offsets.push_back(hdf5::offset_of(array));
      keep(array);
      add_name(array, fields, key + '/' + std::to_string(draft_->count + std::ssize(times)));
    }
    times.push_back(t);
  }
  add_times(file, times);
  return offsets;
}

void FieldCatalogue::add_times(const Id& file, std::span<const double> times) {
  Id list = hdf5::open(file, draft_->times);
  hdf5::append_to_list(list, times);
  list.close();
  draft_->count += std::ssize(times);
}

void FieldCatalogue::publish(const Id& file) {
  rename_as(file, draft_->times, "t");
  rename_as(file, draft_->fields, "fields");
  spare_ = std::exchange(published_, std::exchange(draft_, std::nullopt));
}

}  // namespace tarry
