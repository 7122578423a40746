#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <iterator>

#include "core/limits.hpp"
#include "core/text.hpp"
#include "model/model_file.hpp"
#include "model/tables/tables.hpp"
#include "space/mesh/coarse_mesh.hpp"
#include "space/mesh/gmsh.hpp"

namespace tarry::model {
namespace {

void read_periodic(Layout& box, const Value& entry) {
  if (entry.kind == Value::Kind::flag) {
    std::fill_n(box.periodic.begin(), box.dimension, entry.flag);
    return;
  }
  if (entry.kind != Value::Kind::list)
    entry.refuse(R"(must be true, or a list of axes such as ["x"])");
  for (const Value& item : entry.items) {
    const auto axis = std::ranges::find(axis_names, item.string()) - axis_names.begin();
    if (axis >= box.dimension) {
      item.refuse(
          fmt::format("names '{}', which is not an axis of the domain", abridged(item.text)));
    }
    box.periodic[axis] = true;
  }
}

std::int64_t read_cells(Scope& scope, const Value& entry) {
  const double cells = scope.fixed_number(entry);
  const double whole = std::round(cells);
  if (std::abs(cells - whole) > 1e-9 || whole < 1) {
    entry.refuse(fmt::format("must be a whole number of 1 or more, not {}", cells));
  }
  if (whole > 1e15) entry.refuse(fmt::format("is {:g}, far more than any memory holds", cells));
  return static_cast<std::int64_t>(whole);
}

void read_axis(Layout& box, int axis, Scope& scope, const Value& range, std::int64_t cells) {
  if (range.kind != Value::Kind::list || range.items.size() != 2) {
    range.refuse("must have the form [from, to]");
  }
  const double from = scope.fixed_number(range.items[0]);
  const double to = scope.fixed_number(range.items[1]);
  if (to <= from) range.refuse(fmt::format("must run upwards, not from {} to {}", from, to));
  const double spacing = (to - from) / static_cast<double>(cells);
  if (!std::isnormal(spacing * spacing) || from + spacing == from || to - spacing == to) {
    range.refuse(fmt::format("has cells of width {:g}, beyond what double precision resolves there",
                             spacing));
  }
  box.points[axis] = cells + (box.periodic[axis] ? 0 : 1);
  box.origin[axis] = from;
  box.length[axis] = to - from;
  box.spacing[axis] = spacing;
}

int read_order(Scope& scope, const Value& entry) {
  if (entry.kind == Value::Kind::text && entry.text == "spectral") return spectral_order;
  const bool is_number = entry.kind == Value::Kind::number ||
                         (entry.kind == Value::Kind::text && scope.find(entry.text) != nullptr);
  const double order = is_number ? scope.fixed_number(entry) : 0;
  if (order != 2 && order != 4 && order != 6 && order != 8)
    entry.refuse(R"(must be 2, 4, 6, 8 or "spectral")");
  return static_cast<int>(order);
}

void read_symmetry(Layout& box, const Value& entry) {
  if (entry.string() != "cylinder" && entry.text != "sphere")
    entry.refuse(R"(must be "cylinder" or "sphere")");
  box.radial_power = entry.text == "cylinder" ? 1 : 2;
  if (box.dimension + box.radial_power > 3) {
    entry.refuse(box.radial_power == 1 ? "allows only the radius x, and y along the cylinder"
                                       : "allows only one axis, the radius x");
  }
  if (box.periodic[0]) entry.refuse("makes x a radius, which cannot be periodic");
  if (box.origin[0] < 0)
    entry.refuse(fmt::format("makes x a radius, which cannot begin at {}", box.origin[0]));
}

void read_upwind(Model& model, const Value& domain) {
  const Value* entry = domain.find("upwind");
  if (entry == nullptr || (entry->kind == Value::Kind::text && entry->text == "auto")) return;
  if (entry->kind != Value::Kind::flag) entry->refuse(R"(must be true, false or "auto")");
  model.upwind = entry->flag;
  if (!entry->flag || model.box.order == 2) return;
  if (!model.accuracy || model.accuracy->has_order)
    entry->refuse("needs domain.order = 2, since grids of higher order are not upwinded");
  model.box.order = 2;
  model.accuracy->has_order = true;
}

void read_accuracy(Model& model, Scope& scope, const Value& domain) {
  constexpr double usual = 1e-4;
  // The steps must be held to well below it, and rounding must not add up to it.
  constexpr double finest = 1e-11;
  const Value* entry = domain.find("accuracy");
  model.box_place = (entry != nullptr ? *entry : domain).place();
  model.accuracy = {entry != nullptr ? scope.fixed_number(*entry) : usual,
                    model.mesh || domain.find("order") != nullptr};
  if (entry == nullptr) return;
  if (const Value* size = domain.find(model.mesh ? "refine" : "cells"))
    entry->refuse(fmt::format("has tarry choose {}, so give only one of the two", size->path));
  if (const double value = model.accuracy->value; value < finest || value >= 1)
    entry->refuse(fmt::format("must be at least {:g} and below 1, not {}", finest, value));
}

/// The first rung has enough cells to show how the coefficients fall off, and half as many along
/// an axis that is far shorter than another.
void read_rung(Layout& box, Scope& scope, const Value& domain, const std::optional<Rung>& rung) {
  constexpr std::int64_t first_cells = 16;
  constexpr double thin = 0.25;
  for (int axis = 0; axis < box.dimension; ++axis)
    read_axis(box, axis, scope, *domain.find(axis_names[axis]), first_cells);
  const double longest = *std::max_element(box.length.begin(), box.length.begin() + box.dimension);
  for (int axis = 0; axis < box.dimension; ++axis) {
    const std::int64_t first = box.length[axis] < thin * longest ? first_cells / 2 : first_cells;
    read_axis(box, axis, scope, *domain.find(axis_names[axis]), rung ? rung->cells[axis] : first);
  }
  box.order = rung ? rung->order : spectral_order;
}

void read_given_cells(Model& model, Scope& scope, const Value& domain, const Value& cells) {
  Layout& box = model.box;
  model.box_place = cells.place();
  const bool is_list = cells.kind == Value::Kind::list;
  if (is_list && std::ssize(cells.items) != box.dimension) {
    cells.refuse(fmt::format("has {}, and the domain has {}", counted(cells.items.size(), "number"),
                             counted(box.dimension, "axis", "axes")));
  }
  for (int axis = 0; axis < box.dimension; ++axis) {
    read_axis(box, axis, scope, *domain.find(axis_names[axis]),
              read_cells(scope, is_list ? cells.items[axis] : cells));
  }
}

void read_grid(Model& model, Scope& scope, const Value& domain, const std::optional<Rung>& rung) {
  Layout& box = model.box;
  if (const Value* periodic = domain.find("periodic")) read_periodic(box, *periodic);
  if (model.accuracy) {
    read_rung(box, scope, domain, rung);
  } else {
    read_given_cells(model, scope, domain, *domain.find("cells"));
  }
  if (const Value* order = domain.find("order")) box.order = read_order(scope, *order);
  if (const Value* symmetry = domain.find("symmetry")) read_symmetry(box, *symmetry);
}

std::shared_ptr<const mesh::CoarseMesh> read_mesh(const ModelFile& file, const Value& name) {
  const auto coarse = std::make_shared<mesh::CoarseMesh>();
  const std::string path = file.beside(name.string());
  file.comm().on_root([&] {
    mesh::GmshFile listed = mesh::parse_gmsh(file.read_large(name), path);
    *coarse = mesh::checked_mesh(std::move(listed), path);
  });
  coarse->share(file.comm());
  return coarse;
}

void read_refinements(Model& model, Scope& scope, const Value& domain,
                      const std::optional<Rung>& rung) {
  constexpr int most = limits::refinements;
  const Value* refine = domain.find("refine");
  model.box_place = (refine != nullptr ? refine : domain.find("mesh"))->place();
  const double count = refine != nullptr ? scope.fixed_number(*refine) : 0;
  if (std::abs(count - std::round(count)) > 1e-9 || count < 0 || count > most)
    refine->refuse(fmt::format("must be a whole number from 0 to {}, not {}", most, count));
  model.refinements =
      model.accuracy && rung ? rung->refinements : static_cast<int>(std::round(count));

  const mesh::CoarseMesh::Summary& summary = model.mesh->summary;
  Layout& box = model.box;
  for (int axis = 0; axis < box.dimension; ++axis) {
    box.origin[axis] = summary.low[axis];
    box.length[axis] = summary.high[axis] - summary.low[axis];
    box.spacing[axis] = std::ldexp(summary.cell_size, -model.refinements);
    box.points[axis] =
        1 + static_cast<std::int64_t>(std::min(box.length[axis] / box.spacing[axis], 1e15));
  }
}

}  // namespace

void read_axes(Model& model, const ModelFile& file) {
  const Value* domain = file.document().find("domain");
  if (domain == nullptr) return;
  domain->allow({"x", "y", "z", "cells", "accuracy", "order", "periodic", "symmetry", "mesh",
                 "refine", "upwind"});
  if (const Value* name = domain->find("mesh")) {
    for (const Value& entry : domain->entries()) {
      if (entry.key == "mesh" || entry.key == "refine" || entry.key == "accuracy" ||
          entry.key == "upwind")
        continue;
      entry.refuse(entry.key == "cells" ? "is for a grid; domain.refine makes a mesh finer"
                                        : "is for a grid, and this domain is a mesh");
    }
    model.mesh = file.read_once("mesh " + name->string(), [&] { return read_mesh(file, *name); });
    std::ranges::copy(model.mesh->warnings, std::back_inserter(model.warnings));
    model.box.dimension = model.mesh->summary.axes;
    return;
  }
  if (const Value* refine = domain->find("refine"))
    refine->refuse("is for a mesh; domain.cells makes a grid finer");
  model.box.dimension = domain->find("z") != nullptr ? 3 : domain->find("y") != nullptr ? 2 : 1;
  for (int axis = 0; axis < model.box.dimension; ++axis) {
    static_cast<void>(
        domain->need(axis_names[axis], "the axes are x, then y, then z, each as [from, to]"));
  }
}

bool asks_for_accuracy(const ModelFile& file) {
  const Value* domain = file.document().find("domain");
  return domain != nullptr &&
         (domain->find("accuracy") != nullptr ||
          (domain->find("cells") == nullptr && domain->find("mesh") == nullptr));
}

void read_domain(Model& model, Scope& scope, const ModelFile& file) {
  const Value& document = file.document();
  model.box_place = document.place();
  const Value* domain = document.find("domain");
  if (domain == nullptr) return;
  if (asks_for_accuracy(file)) read_accuracy(model, scope, *domain);
  (model.mesh ? read_refinements : read_grid)(model, scope, *domain, file.rung());
  read_upwind(model, *domain);
}

}  // namespace tarry::model
