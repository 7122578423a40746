#include "io/checkpoint/checkpoint_reader.hpp"

#include <fmt/format.h>

#include <cerrno>
#include <cstring>
#include <system_error>

#include <tarry/error.hpp>

#include "core/messages.hpp"
#include "io/hdf5/attributes.hpp"
#include "io/hdf5/datasets.hpp"
#include "io/hdf5/objects.hpp"

namespace tarry {
namespace {

namespace format = checkpoint_format;

void broadcast(const Comm& comm, format::Notes& notes) {
  auto count = static_cast<std::size_t>(comm.max(static_cast<double>(notes.size())));
  for (auto next = notes.begin(); count > 0; --count) {
    std::string name = comm.is_root() ? (next++)->first : "";
    comm.broadcast(name);
    comm.broadcast(notes[name].bytes);
  }
}

}  // namespace

CheckpointReader::CheckpointReader(Comm comm, const std::filesystem::path& path)
    : comm_(std::move(comm)), path_(path) {
  comm_.together([&] {
    stream_.open(path, std::ios::binary);
    if (!stream_) {
      throw InputError(fmt::format("cannot read the checkpoint {}: {}", path.string(),
                                   std::generic_category().message(errno)));
    }
  });
  comm_.on_root([&] { read_structure(); });
  broadcast(comm_, notes_);
  checksum_ = format::checksum_of(notes_);
}

void CheckpointReader::read_structure() {
  const hdf5::ErrorScope scope(path_, "is damaged, or is not a checkpoint");
  const hdf5::Id file = hdf5::open_to_read(path_);
  if (hdf5::label(file, "format") != format::name)
    throw InputError(path_.string() + " is an HDF5 file, but not a checkpoint of tarry");
  const int version = hdf5::number_attribute(file, "format_version");
  if (version > format::version) {
    throw InputError(fmt::format(
        "{} has format {}, from a newer tarry; this one reads checkpoints up to format {}",
        path_.string(), version, format::version));
  }
  if (version < 1) refuse_damage("it has no format version");
  for (const std::string& name : hdf5::datasets_in(file)) {
    const hdf5::Id dataset = hdf5::open_dataset(file, name);
    if (hdf5::shape_of(dataset).size() == 1) {
      notes_[name].bytes = hdf5::read_bytes(dataset);
    } else {
      offsets_[name] = static_cast<std::int64_t>(H5Dget_offset(dataset.get()));
    }
  }
  if (hdf5::label(file, "checksum") != std::to_string(format::checksum_of(notes_)))
    refuse_damage("its checksum does not match");
}

void CheckpointReader::refuse_damage(const std::string& cause) const {
  throw InputError(path_.string() + " is damaged: " + cause);
}

const std::string& CheckpointReader::bytes_of(const std::string& name) const {
  const auto note = notes_.find(name);
  if (note == notes_.end()) refuse_damage("it lacks " + name);
  return note->second.bytes;
}

void CheckpointReader::numbers(const std::string& name, std::vector<double>& values) {
  const std::string& bytes = bytes_of(name);
  values.resize(bytes.size() / sizeof(double));
  if (!values.empty()) std::memcpy(values.data(), bytes.data(), values.size() * sizeof(double));
}

void CheckpointReader::states(const std::string& name, const Archive::Arrays& states,
                              std::size_t width) {
  std::optional<Placement> narrow;
  Placement& placement = width > 0 ? narrow.emplace(of_states_.value(), width) : of_states_.value();
  if (!convert_) return read(name, placement, states);
  const std::size_t size = placement.size();
  std::vector<double> values;
  comm_.together([&] { values.resize(size * states.size()); });
  Archive::Arrays stored;
  for (std::size_t i = 0; i < states.size(); ++i)
    stored.push_back(std::span(values).subspan(i * size, size));
  read(name, placement, stored);
  for (std::size_t i = 0; i < states.size(); ++i) convert_(stored[i], states[i], placement.width());
}

bool CheckpointReader::shares(const std::string& name, const Archive::Arrays& arrays) {
  Placement placement(comm_, arrays.at(0).size());
  if (bytes_of(format::sharing_note(name)) != placement.sharing()) return false;
  read(name, placement, arrays);
  return true;
}

void CheckpointReader::read(const std::string& name, Placement& placement,
                            const Archive::Arrays& arrays) {
  if (!arrays.empty() && placement.points() > 0) {
    std::int64_t offset = offsets_.contains(name) ? offsets_[name] : -1;
    MPI_Bcast(&offset, 1, MPI_INT64_T, 0, comm_.get());
    if (offset < 0) refuse_damage(name + " is missing, or has been repacked in chunks");
    placement.read(arrays, [&](std::int64_t first, std::span<double> values) {
      stream_.seekg(offset + first * std::int64_t{sizeof(double)});
      if (!stream_.read(reinterpret_cast<char*>(values.data()),
                        static_cast<std::streamsize>(values.size_bytes())))
        refuse_damage(name + " cannot be read to its end");
    });
  }
  if (placement.checksum(arrays) != bytes_of(format::checksum_note(name)))
    refuse_damage("the checksum of " + name + " does not match");
}

}  // namespace tarry
