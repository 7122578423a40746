#pragma once

#include <filesystem>
#include <functional>

#include "core/archive.hpp"

namespace tarry {

struct System;

/// Collective. Stores what `fill` hands to the archive, whose states are laid out like those of
/// `system`. An earlier file at `path` stays until the disk holds all of the new one.
/// @throws CollectiveError if the disk is full or may not be written.
void write_checkpoint(const System& system, const std::filesystem::path& path,
                      const std::function<void(const Archive&)>& fill);

}  // namespace tarry
