#include "io/hdf5/datasets.hpp"

#include <array>

#include "io/escape.hpp"
#include "io/hdf5/properties.hpp"

namespace tarry::hdf5 {
namespace {

Id space_of(std::span<const hsize_t> shape) {
  return Id(H5Screate_simple(static_cast<int>(shape.size()), shape.data(), nullptr));
}

Id create_dataset(const Id& parent, const std::string& name, hid_t type, const Id& space,
                  const Id& properties) {
  if (name.empty())
    return Id(H5Dcreate_anon(parent.get(), type, space.get(), properties.get(), H5P_DEFAULT));
  return Id(H5Dcreate2(parent.get(), name.c_str(), type, space.get(), utf8_link().get(),
                       properties.get(), H5P_DEFAULT));
}

void write_from(const Id& list, hsize_t first, std::span<const double> values) {
  const hsize_t count = values.size();
  const Id part(H5Dget_space(list.get()));
  check(H5Sselect_hyperslab(part.get(), H5S_SELECT_SET, &first, nullptr, &count, nullptr));
  check(H5Dwrite(list.get(), H5T_NATIVE_DOUBLE, space_of({&count, 1}).get(), part.get(),
                 H5P_DEFAULT, values.data()));
}

}  // namespace

Id create_array(const Id& parent, const std::string& name, std::span<const hsize_t> shape,
                hid_t type) {
  const Id properties = creation_properties(H5P_DATASET_CREATE);
  check(H5Pset_alloc_time(properties.get(), H5D_ALLOC_TIME_EARLY));
  check(H5Pset_fill_time(properties.get(), H5D_FILL_TIME_NEVER));
  return create_dataset(parent, name, type, space_of(shape), properties);
}

Id create_list(const Id& parent, const std::string& name) {
  const hsize_t empty = 0;
  const hsize_t unlimited = H5S_UNLIMITED;
  const hsize_t chunk = 256;
  const Id properties = creation_properties(H5P_DATASET_CREATE);
  check(H5Pset_chunk(properties.get(), 1, &chunk));
  return create_dataset(parent, name, H5T_IEEE_F64LE, Id(H5Screate_simple(1, &empty, &unlimited)),
                        properties);
}

Id open_dataset(const Id& parent, const std::string& name) {
  return Id(H5Dopen2(parent.get(), name.c_str(), H5P_DEFAULT));
}

std::vector<hsize_t> shape_of(const Id& dataset) {
  const Id space(H5Dget_space(dataset.get()));
  const int axes = H5Sget_simple_extent_ndims(space.get());
  check(axes);
  std::vector<hsize_t> shape(axes);
  check(H5Sget_simple_extent_dims(space.get(), shape.data(), nullptr));
  return shape;
}

std::int64_t offset_of(const Id& array) {
  const auto offset = static_cast<std::int64_t>(H5Dget_offset(array.get()));
  check(offset);
  return offset;
}

std::vector<double> read_numbers(const Id& dataset) {
  std::vector<double> values(H5Sget_simple_extent_npoints(Id(H5Dget_space(dataset.get())).get()));
  if (values.empty()) return values;
  check(H5Dread(dataset.get(), H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data()));
  return values;
}

std::vector<double> read_entries(const Id& list, hsize_t first, hsize_t count) {
  const Id part(H5Dget_space(list.get()));
  check(H5Sselect_hyperslab(part.get(), H5S_SELECT_SET, &first, nullptr, &count, nullptr));
  std::vector<double> values(count);
  check(H5Dread(list.get(), H5T_NATIVE_DOUBLE, space_of({&count, 1}).get(), part.get(), H5P_DEFAULT,
                values.data()));
  return values;
}

void append_to_list(const Id& list, std::span<const double> values) {
  hsize_t size = 0;
  check(H5Sget_simple_extent_dims(Id(H5Dget_space(list.get())).get(), &size, nullptr));
  const hsize_t grown = size + values.size();
  check(H5Dset_extent(list.get(), &grown));
  write_from(list, size, values);
}

void write_numbers(const Id& parent, const std::string& name, std::span<const double> values) {
  const std::array<hsize_t, 1> shape{values.size()};
  Id array = create_array(parent, name, shape);
  write_from(array, 0, values);
  array.close();
}

void write_texts(const Id& parent, const std::string& name, std::span<const std::string> texts) {
  std::vector<std::string> valid(texts.size());
  std::vector<const char*> pointers(texts.size());
  for (std::size_t i = 0; i < texts.size(); ++i) {
    valid[i] = valid_utf8(texts[i]);
    pointers[i] = valid[i].c_str();
  }
  const Id type = text_type();
  Id list = create_dataset(parent, name, type.get(), space_of(std::array<hsize_t, 1>{texts.size()}),
                           creation_properties(H5P_DATASET_CREATE));
  check(H5Dwrite(list.get(), type.get(), H5S_ALL, H5S_ALL, H5P_DEFAULT, pointers.data()));
  list.close();
}

void write_bytes(const Id& parent, const std::string& name, hid_t type, std::string_view bytes) {
  const std::array<hsize_t, 1> shape{bytes.size() / H5Tget_size(type)};
  const Id properties = creation_properties(H5P_DATASET_CREATE);
  check(H5Pset_dset_no_attrs_hint(properties.get(), true));
  Id list = create_dataset(parent, name, type, space_of(shape), properties);
  if (!bytes.empty())
    check(H5Dwrite(list.get(), type, H5S_ALL, H5S_ALL, H5P_DEFAULT, std::string(bytes).data()));
  list.close();
}

std::string read_bytes(const Id& dataset) {
  const Id type(H5Dget_type(dataset.get()));
  const Id space(H5Dget_space(dataset.get()));
  std::string bytes(H5Sget_simple_extent_npoints(space.get()) * H5Tget_size(type.get()), '\0');
  if (!bytes.empty())
    check(H5Dread(dataset.get(), type.get(), H5S_ALL, H5S_ALL, H5P_DEFAULT, bytes.data()));
  return bytes;
}

std::vector<std::string> datasets_in(const Id& file) {
  using Paths = std::vector<std::string>;
  Paths paths;
  const auto add = [](hid_t, const char* path, const H5L_info_t* link, void* all) -> herr_t {
    if (link->type == H5L_TYPE_HARD) static_cast<Paths*>(all)->emplace_back(path);
    return 0;
  };
  check(H5Lvisit(file.get(), H5_INDEX_NAME, H5_ITER_NATIVE, add, &paths));
  std::erase_if(paths, [&](const std::string& path) {
    return H5Iget_type(Id(H5Oopen(file.get(), path.c_str(), H5P_DEFAULT)).get()) != H5I_DATASET;
  });
  return paths;
}

}  // namespace tarry::hdf5
