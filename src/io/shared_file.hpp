#pragma once

#include <filesystem>
#include <functional>

#include "core/comm.hpp"
#include "io/file.hpp"

namespace tarry {

// Files that all ranks write, each its own bytes. Unlike MPI-IO, this never drops an error. Both
// functions are collective.

/// `fresh_partial_path`, the same on all ranks.
std::filesystem::path shared_partial_path(const Comm& comm, const std::filesystem::path& path);

/// Has every rank `write` to a file that exists, and waits until the disk holds all of it. `write`
/// must not communicate.
void write_together(const Comm& comm, const std::filesystem::path& path,
                    const std::function<void(File&)>& write);

}  // namespace tarry
