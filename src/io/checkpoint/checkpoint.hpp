#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "core/archive.hpp"

namespace tarry {

struct System;
class Integrator;

/// Its name in a run's folder.
inline constexpr const char* checkpoint_name = "checkpoint.h5";

/// Writes or reads what the caller keeps beside the time loop.
using ExtraState = std::function<void(const Archive&)>;

/// Collective, between two steps. @throws CollectiveError as `write_checkpoint` does.
void save_checkpoint(Integrator& integrator, const std::filesystem::path& path,
                     const ExtraState& extra = {});
/// Collective, before the first step. After a failure the loop is of no further use.
/// @throws InputError if the file is no sound checkpoint of this equation.
void restore_checkpoint(Integrator& integrator, const std::filesystem::path& path,
                        const ExtraState& extra = {});

/// The first key whose value is not the same in two definitions, in words. Empty if there is none.
std::string first_change(const std::string& stored, const std::string& present);

/// The points and the unknowns of the states in a checkpoint.
struct StoredSpace {
  std::string name;
  std::int64_t points = 0;
  std::size_t unknowns = 0;
  std::vector<std::string> unknown_names;

  StoredSpace() = default;
  explicit StoredSpace(const System& system);
  void transfer(const Archive& archive);
  /// Says how its points differ from those of `system`. Empty if they do not.
  [[nodiscard]] std::string difference_from(const System& system) const;
};

}  // namespace tarry
