#include "space/mesh/coarse_mesh.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <limits>
#include <map>
#include <set>

#include <tarry/error.hpp>

#include "core/messages.hpp"
#include "space/mesh/faces.hpp"
#include "space/mesh/gmsh.hpp"

namespace tarry::mesh {
namespace {

using Element = GmshFile::Element;

class Checker {
 public:
  Checker(GmshFile file, const std::string& path)
      : file_(std::move(file)), path_(path), dimension_(file_.elements[3].empty() ? 2 : 3) {}

  CoarseMesh run() {
    take_cells();
    take_vertices();
    measure_cells();
    const std::vector<Face> faces = faces_of(mesh_.cells, dimension_);
    for_each_facet(faces, [&](std::span<const Face> same) { check_facet(same); });
    name_sides(faces);
    warn_of_surprises(faces);
    find_slack();
    return std::move(mesh_);
  }

 private:
  [[noreturn]] void refuse(std::string_view cause) const {
    throw InputError(fmt::format("{}: {}", path_, cause));
  }

  void warn(std::string_view text) { mesh_.warnings.push_back(fmt::format("{}: {}", path_, text)); }

  [[nodiscard]] std::string place_of(int vertex) const {
    const std::span coordinates(mesh_.positions[vertex]);
    return fmt::format("({:.9g})", fmt::join(coordinates.first(mesh_.summary.axes), ", "));
  }

  void take_cells() {
    const std::vector<Element> elements = std::move(file_.elements[dimension_]);
    if (elements.empty()) {
      refuse(
          "the mesh has no triangles or tetrahedra; run gmsh with -2 or -3, and if the .geo file "
          "has any physical group, give the surface or the volume one too");
    }
    // A cell is listed again for each further group that it is in.
    std::vector<std::pair<Corners, int>> keys;
    keys.reserve(elements.size());
    for (const Element& element : elements)
      keys.emplace_back(sorted(element.nodes, dimension_), static_cast<int>(keys.size()));
    std::ranges::sort(keys);
    for (std::size_t i = 0; i < keys.size(); ++i) {
      if (i > 0 && keys[i].first == keys[i - 1].first) continue;
      mesh_.cells.push_back(elements[keys[i].second].nodes);
      tags_.push_back(elements[keys[i].second].tag);
    }
  }

  /// Leaves out the nodes that are in no cell, such as the centre of an arc.
  void take_vertices() {
    vertex_of_.assign(file_.nodes.size(), -1);
    for (Corners& cell : mesh_.cells) {
      for (int& node : std::span(cell).first(dimension_ + 1)) {
        if (vertex_of_[node] < 0) {
          vertex_of_[node] = static_cast<int>(mesh_.positions.size());
          mesh_.positions.push_back(file_.nodes[node]);
        }
        node = vertex_of_[node];
      }
    }
    CoarseMesh::Summary& summary = mesh_.summary;
    summary = {dimension_, 3, std::ssize(mesh_.positions), std::ssize(mesh_.cells)};
    summary.low = summary.high = mesh_.positions[0];
    for (const Position& position : mesh_.positions) {
      for (int axis = 0; axis < 3; ++axis) {
        summary.low[axis] = std::min(summary.low[axis], position[axis]);
        summary.high[axis] = std::max(summary.high[axis], position[axis]);
      }
    }
    const Position extent = summary.high - summary.low;
    if (dimension_ == 3 || extent[2] > 1e-12 * norm(extent)) return;
    summary.axes = 2;
    summary.low[2] = summary.high[2] = 0;
    for (Position& position : mesh_.positions) position[2] = 0;
  }

  void measure_cells() {
    for (std::size_t i = 0; i < mesh_.cells.size(); ++i) {
      const Simplex cell(mesh_.positions, mesh_.cells[i], dimension_);
      const double size = cell.longest_edge();
      mesh_.summary.cell_size += size / static_cast<double>(mesh_.cells.size());
      if (std::isnormal(cell.measure()) && cell.measure() > 1e-12 * std::pow(size, dimension_))
        continue;
      refuse(fmt::format("element {}, at {}, is degenerate: it has no {}", tags_[i],
                         place_of(mesh_.cells[i][0]), dimension_ == 2 ? "area" : "volume"));
    }
  }

  void check_facet(std::span<const Face> same) const {
    if (same.size() == 1) return;
    const auto refuse_pair = [&](std::string_view cause) {
      refuse(fmt::format("elements {} and {}, at {}, {}", tags_[same[0].cell], tags_[same[1].cell],
                         place_of(same[0].vertices[0]), cause));
    };
    if (same.size() > 2)
      refuse_pair(fmt::format("share {} with a third", dimension_ == 2 ? "an edge" : "a face"));
    const auto normal = [&](const Face& face) {
      return Simplex(mesh_.positions, mesh_.cells[face.cell], dimension_).normal(face.opposite);
    };
    if (dot(normal(same[0]), normal(same[1])) > 1 - 1e-6)
      refuse_pair("overlap: one is folded over the other");
  }

  [[nodiscard]] std::string name_of(int group) const {
    const auto& names = file_.names[dimension_ - 1];
    return names.contains(group) ? names.at(group) : std::to_string(group);
  }

  /// The physical groups of each facet of the boundary that has any.
  std::map<Corners, std::set<int>> find_groups(std::span<const Face> faces) {
    std::map<Corners, std::set<int>> groups;
    std::set<int> inner;
    std::map<int, std::string> empty = file_.names[dimension_ - 1];
    for (const Element& element : file_.elements[dimension_ - 1]) {
      Corners vertices{};
      for (int k = 0; k < dimension_; ++k) vertices[k] = vertex_of_[element.nodes[k]];
      vertices = sorted(vertices, dimension_ - 1);
      const auto cells = std::ranges::equal_range(faces, vertices, {}, &Face::vertices).size();
      if (cells == 0 && dimension_ == 3) {
        refuse(fmt::format(
            "element {} is a triangle on no tetrahedron; a mesh is a solid or a surface, not both",
            element.tag));
      }
      if (element.group != 0) (cells == 1 ? groups[vertices] : inner).insert(element.group);
      empty.erase(element.group);
    }
    for (const auto& [group, name] : empty) mesh_.empty_names.push_back(name);
    for (const int group : inner) mesh_.inner_names.push_back(name_of(group));
    return groups;
  }

  void name_sides(std::span<const Face> faces) {
    constexpr int unnamed = std::numeric_limits<int>::max();
    std::map<Corners, std::set<int>> groups = find_groups(faces);
    std::map<std::set<int>, std::vector<Corners>> parts;
    for_each_facet(faces, [&](std::span<const Face> same) {
      const Corners& facet = same[0].vertices;
      if (same.size() == 1)
        parts[groups.contains(facet) ? groups[facet] : std::set{unnamed}].push_back(facet);
    });
    for (const auto& [tags, facets] : parts) {
      for (const Corners& facet : facets)
        mesh_.boundary.push_back({facet, static_cast<int>(mesh_.sides.size())});
      std::vector<std::string>& names = mesh_.sides.emplace_back();
      for (const int tag : tags) {
        if (tag != unnamed && std::ranges::count(names, name_of(tag)) == 0)
          names.push_back(name_of(tag));
      }
    }
  }

  void find_slack() {
    std::vector<Corners> skin;
    skin.reserve(mesh_.boundary.size());
    for (const CoarseMesh::Facet& facet : mesh_.boundary) skin.push_back(facet.vertices);
    double& slack = mesh_.summary.slack;
    slack = std::max(mesh_.summary.least_slack(), bulge(mesh_.positions, skin, dimension_ - 1));
    if (mesh_.is_surface()) slack = std::max(slack, bulge(mesh_.positions, mesh_.cells, 2));
  }

  void warn_of_surprises(std::span<const Face> faces) {
    if (const std::vector<int> pieces = pieces_of(faces, mesh_.cells.size()); pieces.size() > 1) {
      warn(fmt::format(
          "the mesh is in {} pieces that share no {}, so nothing diffuses between them; the second "
          "has the vertex {}. If shapes touch or overlap, join them with BooleanFragments",
          pieces.size(), dimension_ == 2 ? "edge" : "face", place_of(mesh_.cells[pieces[1]][0])));
    }
    if (file_.is_periodic)
      warn("periodic sides are not joined on a mesh; each takes a condition like any other");
    if (mesh_.is_surface() && !file_.names[3].empty())
      warn("the file names a volume but holds only a surface; for a solid, run gmsh with -3");
  }

  GmshFile file_;
  const std::string& path_;
  int dimension_;
  CoarseMesh mesh_;
  std::vector<std::int64_t> tags_;  ///< of the cells
  std::vector<int> vertex_of_;      ///< each node, or -1
};

void share_names(const Comm& comm, std::vector<std::string>& names) {
  names.resize(static_cast<std::size_t>(comm.max(static_cast<double>(names.size()))));
  for (std::string& name : names) comm.broadcast(name);
}

}  // namespace

CoarseMesh checked_mesh(GmshFile file, const std::string& path) {
  return Checker(std::move(file), path).run();
}

void CoarseMesh::share(const Comm& comm) {
  MPI_Bcast(&summary, sizeof summary, MPI_BYTE, 0, comm.get());
  sides.resize(static_cast<std::size_t>(comm.max(static_cast<double>(sides.size()))));
  for (std::vector<std::string>& names : sides) share_names(comm, names);
  share_names(comm, inner_names);
  share_names(comm, empty_names);
  share_names(comm, warnings);
}

}  // namespace tarry::mesh
