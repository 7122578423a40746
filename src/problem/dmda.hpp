#pragma once

// What a program's DMDA says of its grid.

#include <petscdm.h>

#include <optional>
#include <string>
#include <vector>

#include "core/layout.hpp"

namespace tarry {

/// Its points and this rank's share, at unit spacing. None for a null DM, or one of another type.
std::optional<Layout> box_of(DM dm);

/// Those of `DMDASetFieldName`, with its number for a field that has none. Empty if no field has a
/// name, or if two have the same.
std::vector<std::string> field_names(DM dmda);

}  // namespace tarry
