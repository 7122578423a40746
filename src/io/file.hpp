#pragma once

#include <cstdint>
#include <filesystem>
#include <span>
#include <string_view>

namespace tarry {

/// Throws an `Error` that reads "cannot write PATH: CAUSE".
[[noreturn]] void fail_to_write(const std::filesystem::path& path, std::string_view cause);

template <class Number>
std::string_view bytes_of(std::span<Number> numbers) {
  return {reinterpret_cast<const char*>(numbers.data()), numbers.size_bytes()};
}

/// A file that one rank writes without buffering. Every failure names the path and the cause.
class File {
 public:
  enum class Mode { create, update };

  File(std::filesystem::path path, Mode mode);
  File(const File&) = delete;
  File& operator=(const File&) = delete;
  ~File();

  [[nodiscard]] std::int64_t size() const;
  /// Adds all of `text` to the end, or else none of it.
  void append(std::string_view text);
  void write_at(std::int64_t offset, std::string_view text);
  /// Grows the file by `bytes`, which are then safe from a full disk if the file system can promise
  /// that.
  void reserve(std::int64_t bytes);
  void resize(std::int64_t bytes);
  /// Waits until the disk holds what was written.
  void sync();

 private:
  [[noreturn]] void fail(int code) const;
  [[noreturn]] void cut_and_fail(std::int64_t size, int code) const;

  std::filesystem::path path_;
  int descriptor_;
};

/// Where a new version of `path` can be written until it is whole. Those that earlier writers have
/// left are removed.
///
/// No name is used twice. Under NFS another node may still resolve an old name to the file that
/// has since become `path`, and would write into that.
std::filesystem::path fresh_partial_path(const std::filesystem::path& path);
/// Removes what it can.
void remove_partial_files(const std::filesystem::path& path);

/// Once the disk holds `partial`, renames it to `path`, and waits until the disk holds that too.
void move_into_place(const std::filesystem::path& partial, const std::filesystem::path& path);

/// Writes and then renames, so that `path` always holds either its old text or the new.
void replace_file(const std::filesystem::path& path, std::string_view text);

}  // namespace tarry
