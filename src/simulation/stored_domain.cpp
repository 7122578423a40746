// A checkpoint knows its domain only by name. Each guess here is taken only if it has that name.

#include "simulation/stored_domain.hpp"

#include <cmath>
#include <sstream>

#include "space/grid/grid.hpp"
#include "space/mesh/mesh.hpp"

namespace tarry::model {
namespace {

/// `box` with the cells, the breaks and the order that `Layout::name` has put into words.
Layout with_resolution_of(const std::string& name, Layout box) {
  box.order = name.ends_with("spectral order") ? spectral_order : 2;
  for (const int order : {4, 6, 8}) {
    if (name.ends_with("order " + std::to_string(order))) box.order = order;
  }
  box.breaks = {};
  std::istringstream words(name);
  int axis = -1;
  for (std::string word; words >> word;) {
    if (axis + 1 < box.dimension && word == (axis < 0 ? "of" : "by")) {
      std::int64_t cells = 0;
      if (!(words >> cells) || cells < 1) break;
      ++axis;
      box.points[axis] = cells + (box.periodic[axis] ? 0 : 1);
      box.spacing[axis] = box.length[axis] / static_cast<double>(cells);
    } else if (axis >= 0 && word == "at") {
      for (double place = 0; words >> place;) {
        const bool is_origin = box.periodic[axis] && box.breaks[axis].empty();
        box.breaks[axis].push_back(is_origin ? 0 : (place - box.origin[axis]) / box.length[axis]);
        if (words.get() != ',') break;
      }
    }
  }
  return box;
}

}  // namespace

std::unique_ptr<const Domain> stored_domain(const Comm& comm, const Model& model,
                                            const StoredSpace& stored) {
  Options options;
  if (!model.mesh) {
    const Layout box = with_resolution_of(stored.name, model.box);
    if (box.name() != stored.name || box.global_points() != stored.points) return nullptr;
    return std::make_unique<Grid>(comm, box, options);
  }
  const double most_cells = (model.dimension() == 3 ? 8 : 3) * static_cast<double>(stored.points);
  for (int times = 0;
       std::ldexp(model.cells(), model.dimension() * (times - model.refinements)) <= most_cells;
       ++times) {
    auto mesh = std::make_unique<Mesh>(comm, *model.mesh, times, options);
    if (mesh->name() == stored.name) return mesh;
  }
  return nullptr;
}

}  // namespace tarry::model
