#include "io/observations/event_writer.hpp"

#include <fmt/format.h>

#include <tarry/error.hpp>

#include "io/escape.hpp"

namespace tarry {

EventWriter::EventWriter(const Comm& comm, const std::filesystem::path& file,
                         std::int64_t kept_bytes)
    : comm_(comm) {
  comm.on_root([&] {
    file_ = std::make_unique<File>(file, kept_bytes > 0 ? File::Mode::update : File::Mode::create);
    if (file_->size() < kept_bytes) {
      throw InputError(file.string() +
                       " does not hold the rows up to the checkpoint; move it away to go on "
                       "without them");
    }
    kept_bytes > 0 ? file_->resize(kept_bytes) : file_->append("t,event\n");
  });
}

void EventWriter::append(double t, const std::string& event) {
  if (!file_ || failure_) return;
  try {
    file_->append(fmt::format("{},{}\n", t, csv_cell(event)));
  } catch (...) {
    failure_ = std::current_exception();
  }
}

std::int64_t EventWriter::sync() {
  throw_failure();
  std::int64_t bytes = 0;
  comm_.on_root([&] {
    file_->sync();
    bytes = file_->size();
  });
  return bytes;
}

}  // namespace tarry
