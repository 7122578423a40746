#pragma once

#include <chrono>
#include <exception>
#include <filesystem>
#include <functional>
#include <memory>
#include <span>
#include <string>

#include "core/comm.hpp"
#include "io/file.hpp"
#include "io/written.hpp"

namespace tarry {

/// Writes observations.csv from rank 0. The file holds only whole rows, and while rows keep coming
/// it is at most a second behind. Every call is collective and fails with `CollectiveError`.
class ObservationWriter {
 public:
  using Row = std::function<void(double t, std::span<const double> values)>;

  /// The checksum of rows, from that of the `earlier` ones and the `values` of one more.
  static std::uint64_t checksum_with(std::uint64_t earlier, std::span<const double> values);
  /// Shows rank 0 the first rows of an earlier file, and returns there the bytes up to their end.
  /// It gives `rows` their checksum, if they have none.
  /// @throws InputError if the file does not hold those rows.
  static std::int64_t read_back(const Comm& comm, const std::filesystem::path& file,
                                std::span<const std::string> names, Written& rows, const Row& show);

  /// Goes on after the `kept_bytes` that `read_back` found, or else starts the file afresh.
  ObservationWriter(const Comm& comm, const std::filesystem::path& file,
                    std::span<const std::string> names, std::int64_t kept_bytes = 0);
  ObservationWriter(ObservationWriter&&) = default;
  /// Writes the remaining rows, but cannot report a failure as `flush` does.
  ~ObservationWriter();

  /// Adds a row with rank 0's `values`, one for each name. When rows come quickly the ranks
  /// confer only now and then, so a failure may be thrown by a later call.
  void append(double t, std::span<const double> values);
  void flush();
  /// Also waits until the disk holds them.
  void sync();

 private:
  using Clock = std::chrono::steady_clock;

  void add_row(double t, std::span<const double> values);
  void write_pending() noexcept;
  void confer();

  Comm comm_;
  std::size_t columns_;
  std::unique_ptr<File> file_;  ///< null on all ranks but 0
  std::string pending_;
  std::exception_ptr failure_;
  Clock::time_point written_at_;
  Clock::time_point conferred_at_;
  int rows_since_conferring_ = 0;
  int rows_between_conferring_ = 1;
};

}  // namespace tarry
