#pragma once

#include <cstdint>
#include <exception>
#include <filesystem>
#include <memory>
#include <string>

#include "core/comm.hpp"
#include "io/file.hpp"

namespace tarry {

/// Writes events.csv from rank 0, a whole row at a time. Every call is collective.
class EventWriter {
 public:
  /// Goes on after the first `kept_bytes` of an earlier file, or starts afresh if that is zero.
  /// @throws InputError if the file is shorter.
  EventWriter(const Comm& comm, const std::filesystem::path& file, std::int64_t kept_bytes);

  /// It does not communicate, so a failure is thrown by a later call.
  void append(double t, const std::string& event);
  void throw_failure() const { comm_.throw_if_any(failure_); }
  /// Waits until the disk holds the rows, and gives rank 0 their bytes.
  std::int64_t sync();

 private:
  Comm comm_;
  std::unique_ptr<File> file_;  ///< null on all ranks but 0
  std::exception_ptr failure_;
};

}  // namespace tarry
