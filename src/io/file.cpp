#include "io/file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <cerrno>
#include <random>
#include <string>
#include <system_error>
#include <utility>

#include <tarry/error.hpp>

namespace tarry {
namespace {

/// Returns 0, or the `errno` that stopped the write.
int write_fully(int descriptor, std::int64_t offset, std::string_view text) {
  while (!text.empty()) {
    const ssize_t written = pwrite(descriptor, text.data(), text.size(), offset);
    if (written < 0 && errno == EINTR) continue;
    if (written < 0) return errno;
    text.remove_prefix(written);
    offset += written;
  }
  return 0;
}

std::filesystem::path folder_of(const std::filesystem::path& path) {
  return path.has_parent_path() ? path.parent_path() : ".";
}

/// Returns 0 or an `errno`. EINVAL is the answer of a file system that has nothing to wait for.
int sync_fully(int descriptor) { return fsync(descriptor) == 0 || errno == EINVAL ? 0 : errno; }

}  // namespace

void fail_to_write(const std::filesystem::path& path, std::string_view cause) {
  throw Error("cannot write " + path.string() + ": " + std::string(cause));
}

File::File(std::filesystem::path path, Mode mode)
    : path_(std::move(path)),
      descriptor_(open(path_.c_str(),
                       O_WRONLY | O_CLOEXEC | (mode == Mode::create ? O_CREAT | O_TRUNC : 0),
                       0666)) {
  if (descriptor_ < 0) fail(errno);
}

File::~File() { close(descriptor_); }

std::int64_t File::size() const {
  const off_t end = lseek(descriptor_, 0, SEEK_END);
  if (end < 0) fail(errno);
  return end;
}

void File::append(std::string_view text) {
  const std::int64_t end = size();
  if (const int code = write_fully(descriptor_, end, text)) cut_and_fail(end, code);
}

void File::write_at(std::int64_t offset, std::string_view text) {
  if (const int code = write_fully(descriptor_, offset, text)) fail(code);
}

void File::reserve(std::int64_t bytes) {
  const std::int64_t end = size();
#ifdef __linux__
  // posix_fallocate would fall back on writing to every block, all from this one rank.
  while (fallocate(descriptor_, 0, end, bytes) != 0) {
    if (errno == EOPNOTSUPP || errno == ENOSYS) break;
    if (errno != EINTR) cut_and_fail(end, errno);
  }
#endif
  if (size() < end + bytes) resize(end + bytes);
}

void File::resize(std::int64_t bytes) {
  while (ftruncate(descriptor_, bytes) != 0) {
    if (errno != EINTR) fail(errno);
  }
}

void File::sync() {
  if (const int code = sync_fully(descriptor_)) fail(code);
}

void File::fail(int code) const { fail_to_write(path_, std::generic_category().message(code)); }

void File::cut_and_fail(std::int64_t size, int code) const {
  [[maybe_unused]] const int ignored = ftruncate(descriptor_, size);
  fail(code);
}

std::filesystem::path fresh_partial_path(const std::filesystem::path& path) {
  remove_partial_files(path);
  std::random_device random;
  return fmt::format("{}.partial-{:08x}{:08x}", path.string(), random(), random());
}

void remove_partial_files(const std::filesystem::path& path) {
  const std::string stem = path.filename().string() + ".partial";
  constexpr std::size_t tag_length = 17;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder_of(path), error), end;
       !error && entry != end; entry.increment(error)) {
    const std::string name = entry->path().filename().string();
    if (name == stem || (name.starts_with(stem + '-') && name.size() == stem.size() + tag_length))
      unlink(entry->path().c_str());
  }
}

void move_into_place(const std::filesystem::path& partial, const std::filesystem::path& path) {
  File(partial, File::Mode::update).sync();
  std::error_code error;
  std::filesystem::rename(partial, path, error);
  if (error) fail_to_write(path, error.message());
  // A folder may allow writing and not reading.
  const int folder = open(folder_of(path).c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (folder < 0) return;
  const int code = sync_fully(folder);
  close(folder);
  if (code != 0) fail_to_write(path, std::generic_category().message(code));
}

void replace_file(const std::filesystem::path& path, std::string_view text) {
  const std::filesystem::path partial = fresh_partial_path(path);
  std::error_code error;
  try {
    File(partial, File::Mode::create).append(text);
    move_into_place(partial, path);
  } catch (const Error&) {
    std::filesystem::remove(partial, error);
    throw;
  }
}

}  // namespace tarry
