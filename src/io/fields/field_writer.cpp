#include "io/fields/field_writer.hpp"

#include <cstdint>
#include <utility>

#include "core/log.hpp"
#include "io/fields/stored_mesh.hpp"
#include "io/file.hpp"
#include "space/mesh/mesh.hpp"

namespace tarry {

FieldWriter::FieldWriter(const Comm& comm, const std::filesystem::path& folder,
                         const Layout& layout, std::vector<std::string> names,
                         const std::string& title, Written kept)
    : comm_(comm),
      path_(folder / FieldFile::name),
      entries_(names.size()),
      points_(layout.local_points()) {
  start_on_grid(folder, layout, std::move(names), title, kept);
}

FieldWriter::FieldWriter(const Domain& domain, const std::filesystem::path& folder,
                         std::vector<std::string> names, const std::string& title, Written kept)
    : comm_(domain.comm()),
      path_(folder / FieldFile::name),
      entries_(names.size()),
      points_(domain.size()) {
  if (const Layout* box = domain.box()) {
    start_on_grid(folder, *box, std::move(names), title, kept);
    return;
  }
  first_ = order_.emplace(comm_, domain.point_numbers()).first();
  const StoredMesh mesh(dynamic_cast<const Mesh&>(domain), *order_);
  const Layout list{.dimension = 1, .points = {order_->total(), 1, 1}};
  start(folder, list, std::move(names), title, kept, &mesh);
}

void FieldWriter::start_on_grid(const std::filesystem::path& folder, const Layout& layout,
                                std::vector<std::string> names, const std::string& title,
                                Written kept) {
  bool is_slab = true;
  for (int axis = 0; axis + 1 < layout.dimension; ++axis)
    is_slab = is_slab && layout.count[axis] == layout.points[axis];
  if (comm_.any(points_ > 0 && !is_slab)) {
    first_ = order_.emplace(comm_, layout.point_numbers()).first();
  } else {
    first_ =
        layout.first[0] + layout.points[0] * (layout.first[1] + layout.points[1] * layout.first[2]);
  }
  start(folder, layout, std::move(names), title, kept, nullptr);
}

void FieldWriter::start(const std::filesystem::path& folder, const Layout& layout,
                        std::vector<std::string> names, const std::string& title, Written kept,
                        const StoredMesh* mesh) {
  file_.emplace(comm_, folder, layout, names, title, kept, mesh);
  comm_.on_root(
      [&] { index_.emplace(folder, layout, std::move(names), title, file_->kept_times(), mesh); });
  // Only now, so that the index never lists what the file lacks.
  file_->drop_later();
}

void FieldWriter::append(double t, std::span<const double> state) {
  const Timed timed(Event::output);
  std::vector<double> ordered;
  comm_.together([&] {
    if (state.size() != entries_.size(points_))
      fail_to_write(path_, "the state does not match the domain");
    if (order_) ordered.resize(entries_.size(order_->count()));
  });
  if (order_) {
    order_->to_block(state, ordered, entries_.components());
    state = ordered;
  }
  const std::int64_t snapshot = file_->append(t, first_, state);
  comm_.on_root([&] { index_->append(t, snapshot); });
}

}  // namespace tarry
