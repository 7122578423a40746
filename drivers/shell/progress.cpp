#include "shell/progress.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <filesystem>
#include <string>
#include <utility>

namespace tarry::cli {
namespace {

constexpr const char* erase_line = "\r\033[K";

/// mpirun hands each rank a pipe, so then it is mpirun's own standard error that counts.
bool reaches_terminal() {
  if (isatty(STDERR_FILENO) != 0) return true;
  const std::filesystem::path parent = fmt::format("/proc/{}", getppid());
  std::error_code ignored;
  const std::string program = std::filesystem::read_symlink(parent / "exe", ignored).filename();
  const std::string stream = std::filesystem::read_symlink(parent / "fd/2", ignored);
  return (program == "orterun" || program == "prte") &&
         (stream.starts_with("/dev/pts/") || stream.starts_with("/dev/tty"));
}

std::string readable_seconds(double seconds) {
  if (seconds < 100) return fmt::format("{:.0f} s", seconds);
  if (seconds < 6000) return fmt::format("{:.0f} min", seconds / 60);
  return seconds < 3.6e5 ? fmt::format("{:.1f} h", seconds / 3600)
                         : fmt::format("{:.2g} days", seconds / 86400);
}

}  // namespace

void Progress::erase() {
  if (std::exchange(is_shown_, false)) static_cast<void>(std::fputs(erase_line, stderr));
}

void Progress::show(double start, double now, double end) {
  if (!began_) {
    began_ = Clock::now();
    is_shown_ = reaches_terminal();
  }
  if (now == start) {
    began_ = Clock::now();
    next_drawing_ = 0;
  }
  if (!is_shown_ || now == start) return;
  const double spent = std::chrono::duration<double>(Clock::now() - *began_).count();
  if (spent < next_drawing_) return;
  next_drawing_ = spent + 0.1;
  constexpr std::size_t width = 30;
  const double done = std::clamp((now - start) / (end - start), 0.0, 1.0);
  // The first steps are short, and say little about the rest.
  const bool can_tell = done > 0.02 || spent > 2;
  const std::string line =
      fmt::format("{}[{:<{}}] {:3.0f}%  {} = {:<9.4g} {} left", erase_line,
                  std::string(static_cast<std::size_t>(done * width), '#'), width, 100 * done,
                  label_, now, can_tell ? readable_seconds(spent * (1 - done) / done) : "? s");
  static_cast<void>(std::fputs(line.c_str(), stderr));
}

}  // namespace tarry::cli
