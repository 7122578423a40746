#include "shell/console.hpp"

#include <fcntl.h>
#include <mpi.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <system_error>

#include <tarry/text.hpp>

namespace tarry::cli {
namespace {

/// Where standard output went when the program started.
std::FILE* original_output = stdout;

/// Why a write to standard output has failed, or 0.
int output_error = 0;

void write(std::FILE* stream, std::string_view text) {
  const bool is_written =
      std::fwrite(text.data(), 1, text.size(), stream) == text.size() && std::fflush(stream) == 0;
  if (!is_written && stream == original_output) output_error = errno;
}

}  // namespace

Console::Console(bool wants_json, bool is_quiet)
    : wants_json_(wants_json),
      is_quiet_(is_quiet),
      json_([](const Outcome& outcome) { return to_json(outcome); }) {
  MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks_);
}

void Console::warn(std::string_view warning) const {
  if (rank_ == 0) write(stderr, "warning: " + printable(warning) + '\n');
}

void Console::say(std::string_view text) const {
  if (rank_ != 0 || wants_json_ || is_quiet_) return;
  std::string shown;
  for (std::size_t end = text.find('\n'); end != std::string_view::npos; end = text.find('\n')) {
    shown += printable(text.substr(0, end)) + '\n';
    text.remove_prefix(end + 1);
  }
  write(stdout, shown + printable(text));
}

void Console::say_where(const StudyResult& result) const {
  if (result.folder) say("\n  results in " + result.folder->string() + '\n');
}

int Console::finish(const Outcome& outcome) const {
  return rank_ == 0 ? finish_alone(outcome) : exit_code(outcome);
}

int Console::finish_alone(const Outcome& outcome) const {
  write(original_output, wants_json_ ? json_(outcome) : "");
  // PETSc writes there too.
  if (output_error == 0 && std::ferror(original_output) != 0) output_error = EIO;
  if (!outcome.is_ok()) {
    write(stderr, printable(outcome.message) + '\n');
  } else if (output_error != 0 && output_error != EPIPE) {  // as after `| head`, which has enough
    write(stderr, "cannot write to standard output: " +
                      std::generic_category().message(output_error) + '\n');
    return static_cast<int>(Status::machine_failed);
  }
  return exit_code(outcome);
}

void keep_output_for_json() {
  std::FILE* kept = fdopen(fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1), "w");
  // It is closed, which the JSON will find too.
  if (kept == nullptr) return;
  original_output = kept;
  dup2(STDERR_FILENO, STDOUT_FILENO);
  static_cast<void>(std::setvbuf(stdout, nullptr, _IOLBF, 0));
}

}  // namespace tarry::cli
