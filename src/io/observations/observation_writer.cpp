#include "io/observations/observation_writer.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <fstream>
#include <vector>

#include <tarry/error.hpp>

#include "core/checksum.hpp"
#include "core/log.hpp"
#include "io/escape.hpp"

namespace tarry {
namespace {

constexpr std::chrono::seconds longest_wait{1};
constexpr std::size_t most_pending_bytes = 1 << 18;
constexpr std::chrono::milliseconds time_between_conferring{100};
constexpr int most_rows_between_conferring = 1024;

/// The shortest text that reads back as `value`.
void append_number(std::string& text, double value) {
  if (std::isnan(value)) {
    text += "nan";  // not "-nan", which some readers take for a word
    return;
  }
  std::array<char, 32> digits{};
  text.append(digits.data(), std::to_chars(digits.begin(), digits.end(), value).ptr);
}

std::string header_for(std::span<const std::string> names) {
  std::string header = "t";
  for (const std::string& name : names) header += ',' + csv_cell(name);
  return header + '\n';
}

bool parse_row(std::string_view line, std::span<double> cells) {
  const char* next = line.data();
  const char* end = next + line.size();
  for (std::size_t i = 0; i < cells.size(); ++i) {
    if (i > 0) {
      if (next == end || *next != ',') return false;
      ++next;
    }
    const auto [stop, error] = std::from_chars(next, end, cells[i]);
    // Some libraries count a subnormal number as out of range.
    if (error == std::errc::invalid_argument) return false;
    if (error != std::errc()) cells[i] = 0;
    next = stop;
  }
  return next == end;
}

}  // namespace

std::uint64_t ObservationWriter::checksum_with(std::uint64_t earlier,
                                               std::span<const double> values) {
  Checksum checksum{.sum = earlier, .next_place = earlier};
  // The bits of NaN and of subnormal numbers need not survive the text.
  for (const double value : values) checksum.add(std::isnormal(value) ? value : 0);
  return checksum.sum;
}

std::int64_t ObservationWriter::read_back(const Comm& comm, const std::filesystem::path& file,
                                          std::span<const std::string> names, Written& rows,
                                          const Row& show) {
  std::int64_t bytes = 0;
  comm.on_root([&] {
    const auto refuse = [&](const std::string& cause) {
      throw InputError(file.string() + " does not hold the rows up to the checkpoint (" + cause +
                       "); move it away to go on without them");
    };
    std::ifstream stream(file, std::ios::binary);
    const std::string header = header_for(names);
    std::string line(header.size(), ' ');
    if (!stream.read(line.data(), std::ssize(line)) || line != header)
      refuse("its header has changed");
    std::vector<double> cells(names.size() + 1);
    std::uint64_t checksum = 0;
    for (std::int64_t row = 1; row <= rows.count; ++row) {
      if (!std::getline(stream, line) || stream.eof() || !parse_row(line, cells))
        refuse("row " + std::to_string(row) + " is missing or damaged");
      checksum = checksum_with(checksum, std::span(cells).subspan(1));
      show(cells[0], std::span(cells).subspan(1));
    }
    if (cells[0] != rows.last) refuse("its times are others");
    if (rows.checksum.value_or(checksum) != checksum) refuse("it is of another run, or was edited");
    rows.checksum = checksum;
    bytes = stream.tellg();
  });
  return bytes;
}

ObservationWriter::ObservationWriter(const Comm& comm, const std::filesystem::path& file,
                                     std::span<const std::string> names, std::int64_t kept_bytes)
    : comm_(comm), columns_(names.size()), conferred_at_(Clock::now()) {
  const Timed timed(Event::output);
  comm.on_root([&] {
    file_ = std::make_unique<File>(file, kept_bytes > 0 ? File::Mode::update : File::Mode::create);
    kept_bytes > 0 ? file_->resize(kept_bytes) : file_->append(header_for(names));
  });
  written_at_ = Clock::now() - longest_wait;  // the first row shows at once
}

ObservationWriter::~ObservationWriter() { write_pending(); }

void ObservationWriter::append(double t, std::span<const double> values) {
  const Timed timed(Event::output);
  if (file_ && !failure_) {
    try {
      add_row(t, values);
    } catch (...) {
      failure_ = std::current_exception();
    }
    if (pending_.size() >= most_pending_bytes || Clock::now() - written_at_ >= longest_wait) {
      write_pending();
    }
  }
  if (++rows_since_conferring_ >= rows_between_conferring_) confer();
}

void ObservationWriter::flush() {
  const Timed timed(Event::output);
  write_pending();
  comm_.throw_if_any(failure_);
}

void ObservationWriter::sync() {
  flush();
  comm_.on_root([&] { file_->sync(); });
}

void ObservationWriter::add_row(double t, std::span<const double> values) {
  if (values.size() != columns_) {
    throw Error("a row of " + std::to_string(values.size()) + " observations does not match " +
                std::to_string(columns_) + " names");
  }
  append_number(pending_, t);
  for (const double value : values) {
    pending_ += ',';
    append_number(pending_, value);
  }
  pending_ += '\n';
}

void ObservationWriter::write_pending() noexcept {
  if (!file_ || pending_.empty()) return;
  try {
    file_->append(std::string_view(pending_).substr(0, pending_.rfind('\n') + 1));
  } catch (...) {
    failure_ = std::current_exception();
  }
  pending_.clear();
  written_at_ = Clock::now();
}

void ObservationWriter::confer() {
  comm_.throw_if_any(failure_);
  // Clocks differ between ranks, so they agree on the next meeting as a number of rows.
  const Clock::time_point now = Clock::now();
  const bool slow = comm_.any(now - conferred_at_ > time_between_conferring);
  rows_between_conferring_ =
      slow ? 1 : std::min(2 * rows_between_conferring_, most_rows_between_conferring);
  rows_since_conferring_ = 0;
  conferred_at_ = now;
}

}  // namespace tarry
