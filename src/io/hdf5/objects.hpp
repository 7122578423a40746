#pragma once

// Files, groups, and the ways to find what they hold.

#include <filesystem>
#include <string>

#include "io/hdf5/id.hpp"

namespace tarry::hdf5 {

Id create_file(const std::filesystem::path& path);
/// Opens a file for this rank alone to write.
Id open_file(const std::filesystem::path& path);
Id open_to_read(const std::filesystem::path& path);

/// Under an empty name it has no link yet.
Id create_group(const Id& parent, const std::string& name);
[[nodiscard]] bool has(const Id& parent, const std::string& name);
void link(const Id& object, const Id& parent, const std::string& name);

/// Finds an object again, in any process, whether it has a name or not.
using Reference = hobj_ref_t;
Reference reference_to(const Id& object);
Id open(const Id& file, Reference object);

}  // namespace tarry::hdf5
