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
  const Id fields = hdf5::open(file, draft_->fields);
  Id times = hdf5::open(file, draft_->times);
  for (; draft_->count < count; ++draft_->count) {
    for (const std::string& key : keys_) {
      const std::string name = key + '/' + std::to_string(draft_->count);
      add_name(hdf5::open_dataset(file, "fields/" + name), fields, name);
    }
    hdf5::append_to_list(times, hdf5::read_entry(hdf5::open_dataset(file, "t"), draft_->count));
  }
  times.close();
}

std::vector<std::int64_t> FieldCatalogue::add(const Id& file, double t,
                                              std::span<const hsize_t> shape,
                                              const std::string& checksum) {
  const Id fields = hdf5::open(file, draft_->fields);
  std::vector<std::int64_t> offsets;
  for (const std::string& key : keys_) {
    const Id array = hdf5::create_array(file, "", shape);
    if (offsets.empty()) hdf5::set_label(array, "checksum", checksum);
    offsets.push_back(hdf5::offset_of(array));
    keep(array);
    add_name(array, fields, key + '/' + std::to_string(draft_->count));
  }
  Id times = hdf5::open(file, draft_->times);
  hdf5::append_to_list(times, t);
  times.close();
  ++draft_->count;
  return offsets;
}

void FieldCatalogue::publish(const Id& file) {
  rename_as(file, draft_->times, "t");
  rename_as(file, draft_->fields, "fields");
  spare_ = std::exchange(published_, std::exchange(draft_, std::nullopt));
}

}  // namespace tarry
