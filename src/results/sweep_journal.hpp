#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <string>

#include <tarry/results.hpp>

#include "io/file.hpp"

namespace tarry::results {

/// Those that have ended, by their index.
using SweepRows = std::map<std::size_t, SweepResult::Row>;

/// The file from which a sweep restarts: a line of JSON that says which sweep it is, and then one
/// for each run that has ended. Lines are only added, so a kill can spoil no more than the last.
/// It lives on rank 0.
class SweepJournal {
 public:
  /// Starts the file in `folder`, or goes on with it. `rows` receives those of its `count` that
  /// need no repeating. `definition` is as in `System`.
  /// @throws InputError if the file is of another sweep, and then changes nothing.
  SweepJournal(const std::filesystem::path& folder, const std::string& definition,
               std::size_t count, SweepRows& rows);

  void add(std::size_t index, const SweepResult::Row& row);
  /// Waits until the disk holds them.
  void sync() { file_->sync(); }

 private:
  std::optional<File> file_;
};

}  // namespace tarry::results
