#include "io/fields/field_writer.hpp"

#include <cstdint>
#include <utility>

#include <tarry/error.hpp>

#include "core/checksum.hpp"
#include "core/log.hpp"
#include "core/messages.hpp"
#include "io/fields/stored_mesh.hpp"
#include "io/file.hpp"
#include "space/mesh/mesh.hpp"

namespace tarry {
namespace {

/// A write costs some milliseconds, however small it is. That is little beside either of these.
constexpr std::chrono::seconds time_between_writes{1};
constexpr std::int64_t most_held_bytes = 1 << 21;

}  // namespace

FieldWriter::FieldWriter(const Comm& comm, const std::filesystem::path& folder,
                         const Layout& layout, std::vector<std::string> names,
                         const std::string& title, std::optional<Written> kept)
    : comm_(comm),
      path_(folder / FieldFile::name),
      entries_(names.size()),
      points_(layout.local_points()),
      may_hold_(kept.has_value()) {
  start_on_grid(folder, layout, std::move(names), title, kept.value_or(Written{}));
}

FieldWriter::FieldWriter(const Domain& domain, const std::filesystem::path& folder,
                         std::vector<std::string> names, const std::string& title,
                         std::optional<Written> kept)
    : comm_(domain.comm()),
      path_(folder / FieldFile::name),
      entries_(names.size()),
      points_(domain.size()),
      may_hold_(kept.has_value()) {
  if (const Layout* box = domain.box()) {
    start_on_grid(folder, *box, std::move(names), title, kept.value_or(Written{}));
    return;
  }
  first_ = order_.emplace(comm_, domain.point_numbers()).first();
  const StoredMesh mesh(dynamic_cast<const Mesh&>(domain), *order_);
  const Layout list{.dimension = 1, .points = {order_->total(), 1, 1}};
  start(folder, list, std::move(names), title, kept.value_or(Written{}), &mesh);
}

FieldWriter::~FieldWriter() {
  try {
    flush();
  } catch (const CollectiveError&) {  // NOLINT(bugprone-empty-catch): the first failure is reported
  }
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
  checksum_ = kept.checksum.value_or(0);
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
  add_to_checksum(state);
  held_.push_back({t, checksum_});
  const bool is_due = is_write_due();
  // A large state is not copied.
  if (is_due && held_.size() == 1) return write(state);
  held_states_.insert(held_states_.end(), state.begin(), state.end());
  if (is_due) flush();
}

void FieldWriter::sync() {
  const Timed timed(Event::output);
  flush();
  file_->sync();
}

void FieldWriter::add_to_checksum(std::span<const double> state) {
  // The places follow on from the earlier checksum, so the new one depends on all snapshots.
  Checksum checksum{.next_place = checksum_ + entries_.entry(static_cast<std::size_t>(first_), 0)};
  for (const double value : state) checksum.add(value);
  MPI_Allreduce(&checksum.sum, &checksum_, 1, MPI_UINT64_T, MPI_SUM, comm_.get());
}

bool FieldWriter::is_write_due() const {
  return !may_hold_ || (std::ssize(held_) + 1) * file_->snapshot_bytes() > most_held_bytes ||
         comm_.any(Clock::now() >= held_until_);
}

void FieldWriter::write(std::span<const double> states) {
  // What has failed once is not tried again.
  const std::vector<FieldFile::Stamp> stamps = std::exchange(held_, {});
  std::int64_t snapshot = file_->append(stamps, first_, states);
  comm_.on_root([&] {
    for (const FieldFile::Stamp& stamp : stamps) index_->append(stamp.t, snapshot++);
  });
  held_until_ = Clock::now() + time_between_writes;
}

void FieldWriter::flush() {
  if (!held_.empty()) write(std::exchange(held_states_, {}));
}

}  // namespace tarry
