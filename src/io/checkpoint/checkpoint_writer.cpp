#include "io/checkpoint/checkpoint_writer.hpp"

#include <array>
#include <optional>

#include <tarry/error.hpp>

#include "core/messages.hpp"
#include "io/checkpoint/checkpoint_format.hpp"
#include "io/checkpoint/placement.hpp"
#include "io/hdf5/attributes.hpp"
#include "io/hdf5/datasets.hpp"
#include "io/hdf5/objects.hpp"
#include "io/shared_file.hpp"
#include "system/system.hpp"

namespace tarry {
namespace {

namespace fs = std::filesystem;
namespace format = checkpoint_format;

/// Rank 0 alone uses HDF5, which cannot recover from a failure on some of its ranks. It makes room
/// for each array, and every rank writes its own bytes there.
class Writer final : public Archive::Store {
 public:
  Writer(const System& system, const fs::path& path)
      : comm_(system.comm),
        path_(path),
        partial_(shared_partial_path(comm_, path)),
        scope_(partial_),
        of_states_(system, system.layout.components()) {
    comm_.on_root([&] {
      File(partial_, File::Mode::create).reserve(room_for_structure);
      hdf5::create_file(partial_).close();
    });
  }

  [[nodiscard]] bool is_reading() const override { return false; }
  [[nodiscard]] bool has(const std::string& name) const override { return notes_.contains(name); }
  [[nodiscard]] std::string file() const override { return path_.string(); }

  void numbers(const std::string& name, std::vector<double>& values) override {
    notes_[name] = {false, std::string(bytes_of(std::span(values)))};
  }
  void text(const std::string& name, std::string& text) override { notes_[name] = {true, text}; }

  void states(const std::string& name, const Archive::Arrays& states, std::size_t width) override {
    std::optional<Placement> narrow;
    write(name, width > 0 ? narrow.emplace(of_states_, width) : of_states_, states);
  }

  bool shares(const std::string& name, const Archive::Arrays& arrays) override {
    Placement placement(comm_, arrays.at(0).size());
    notes_[format::sharing_note(name)] = {true, placement.sharing()};
    write(name, placement, arrays);
    return true;
  }

  void finish() {
    comm_.on_root([&] {
      std::int64_t bytes = 0;
      for (const auto& [name, note] : notes_) bytes += std::ssize(note.bytes) + room_for_a_note;
      hdf5::Id file = reopen(bytes);
      for (const auto& [name, note] : notes_)
        hdf5::write_bytes(file, name, note.is_text ? H5T_STD_U8LE : H5T_IEEE_F64LE, note.bytes);
      hdf5::set_label(file, "format", format::name);
      hdf5::set_attribute(file, "format_version", format::version);
      hdf5::set_label(file, "checksum", std::to_string(format::checksum_of(notes_)));
      file.close();
      move_into_place(partial_, path_);
    });
  }

 private:
  static constexpr std::int64_t room_for_structure = 1 << 14;
  static constexpr std::int64_t room_for_a_note = 1 << 10;

  /// HDF5 must not meet a full disk, since it then cannot even close the file.
  [[nodiscard]] hdf5::Id reopen(std::int64_t bytes) const {
    File(partial_, File::Mode::update).reserve(bytes + room_for_structure);
    return hdf5::open_file(partial_);
  }

  void write(const std::string& name, Placement& placement, const Archive::Arrays& arrays) {
    notes_[format::checksum_note(name)] = {true, placement.checksum(arrays)};
    const std::array<hsize_t, 3> shape{arrays.size(), static_cast<hsize_t>(placement.points()),
                                       placement.width()};
    const auto bytes = static_cast<std::int64_t>(shape[0] * shape[1] * shape[2] * sizeof(double));
    if (bytes == 0) return;
    std::int64_t offset = 0;
    comm_.on_root([&] {
      hdf5::Id file = reopen(bytes);
      offset = hdf5::offset_of(hdf5::create_array(file, name, shape));
      file.close();
    });
    MPI_Bcast(&offset, 1, MPI_INT64_T, 0, comm_.get());
    std::optional<File> file;
    comm_.together([&] { file.emplace(partial_, File::Mode::update); });
    placement.write(arrays, [&](std::int64_t first, std::span<double> values) {
      file->write_at(offset + first * std::int64_t{sizeof(double)}, bytes_of(values));
    });
    // Another node's bytes must arrive before rank 0 writes next to them.
    if (comm_.size() > 1) comm_.together([&] { file->sync(); });
  }

  Comm comm_;
  fs::path path_;
  fs::path partial_;
  hdf5::ErrorScope scope_;
  Placement of_states_;
  format::Notes notes_;
};

}  // namespace

void write_checkpoint(const System& system, const fs::path& path,
                      const std::function<void(const Archive&)>& fill) {
  try {
    Writer writer(system, path);
    fill(Archive(writer));
    writer.finish();
  } catch (const CollectiveError&) {
    system.comm.on_root([&] { remove_partial_files(path); });
    throw;
  }
}

}  // namespace tarry
