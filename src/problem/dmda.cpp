#include "problem/dmda.hpp"

#include <petscdmda.h>

#include <algorithm>
#include <array>

#include "algebra/geometry.hpp"
#include "core/petsc.hpp"

namespace tarry {

std::optional<Layout> box_of(DM dm) {
  if (!is_dmda(dm)) return std::nullopt;
  DMDALocalInfo info;
  check(DMDAGetLocalInfo(dm, &info));
  Layout box{.dimension = static_cast<int>(info.dim),
             .points = {info.mx, info.my, info.mz},
             .first = {info.xs, info.ys, info.zs},
             .count = {info.xm, info.ym, info.zm}};
  const std::array types{info.bx, info.by, info.bz};
  for (int axis = 0; axis < box.dimension; ++axis) {
    box.periodic[axis] = types[axis] == DM_BOUNDARY_PERIODIC;
    box.length[axis] = static_cast<double>(box.cells(axis));
  }
  return box;
}

std::vector<std::string> field_names(DM dmda) {
  PetscInt fields = 0;
  check(DMDAGetDof(dmda, &fields));
  std::vector<std::string> names;
  bool has_any = false;
  for (PetscInt field = 0; field < fields; ++field) {
    const char* given = nullptr;
    check(DMDAGetFieldName(dmda, field, &given));
    const bool is_named = given != nullptr && *given != '\0';
    const std::string name = is_named ? given : std::to_string(field);
    if (std::ranges::count(names, name) > 0) return {};
    names.push_back(name);
    has_any = has_any || is_named;
  }
  return has_any ? names : std::vector<std::string>();
}

}  // namespace tarry
