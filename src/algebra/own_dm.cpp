#include "algebra/own_dm.hpp"

#include <petscdmda.h>

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "core/forwarded_options.hpp"

namespace tarry {
namespace {

bool needs_other_grids(const Setting& option) {
  if (option.name.find("snes_") == std::string::npos) return false;
  const auto is_named = [&](const char* type) {
    return option.value.find(type) != std::string::npos;
  };
  if (option.name.ends_with("snes_type") || option.name.ends_with("snes_composite_sneses"))
    return std::ranges::any_of(std::array{"nasm", "aspin", "patch"}, is_named);
  return (option.name.ends_with("snes_grid_sequence") && option.value != "0") ||
         (option.name.ends_with("snes_fas_levels") && option.value != "1");
}

}  // namespace

Owned<DM> own_dm(const Geometry& geometry, const char* prefix) {
  const std::vector<Setting> options = ForwardedOptions::under(prefix);
  if (const auto found = std::ranges::find_if(options, needs_other_grids); found != options.end())
    found->refuse("needs the equation on other grids, where it has no past");
  const std::shared_ptr<_p_DM> shared = options.empty() ? nullptr : geometry.dm();
  Owned<DM> dm;
  if (!is_dmda(shared.get())) return dm;
  check(DMClone(shared.get(), dm.out()));
  // FAS would take the refinements of a program's grid for its levels.
  check(DMSetRefineLevel(dm.get(), 0));
  for (PetscInt field = 0; field < static_cast<PetscInt>(geometry.components); ++field) {
    const char* name = nullptr;
    check(DMDAGetFieldName(shared.get(), field, &name));
    if (name != nullptr) check(DMDASetFieldName(dm.get(), field, name));
  }
  return dm;
}

ArrayVec vector_of(DM dm, const Comm& comm, std::size_t local_size) {
  if (dm == nullptr) return {comm, local_size};
  Owned<Vec> vec;
  check(DMCreateGlobalVector(dm, vec.out()));
  return ArrayVec(std::move(vec));
}

}  // namespace tarry
