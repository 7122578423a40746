#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "io/hdf5/id.hpp"

namespace tarry::hdf5 {

// What these two create under an empty name has no link yet.
/// An array that has its place in the file at once, but no values yet.
Id create_array(const Id& parent, const std::string& name, std::span<const hsize_t> shape,
                hid_t type = H5T_IEEE_F64LE);
/// An empty list of doubles for `append_to_list`.
Id create_list(const Id& parent, const std::string& name);

Id open_dataset(const Id& parent, const std::string& name);
/// The paths of all.
std::vector<std::string> datasets_in(const Id& file);

std::vector<hsize_t> shape_of(const Id& dataset);
/// Where the values of an array begin in its file.
std::int64_t offset_of(const Id& array);
/// Of a dataset with one axis.
std::vector<double> read_numbers(const Id& dataset);
std::vector<double> read_entries(const Id& list, hsize_t first, hsize_t count);

void append_to_list(const Id& list, std::span<const double> values);
void write_numbers(const Id& parent, const std::string& name, std::span<const double> values);
void write_texts(const Id& parent, const std::string& name, std::span<const std::string> texts);

/// A list of whatever `type` they make up. Unlike `write_texts`, it is safe to read after damage.
void write_bytes(const Id& parent, const std::string& name, hid_t type, std::string_view bytes);
std::string read_bytes(const Id& dataset);

}  // namespace tarry::hdf5
