#pragma once

// What the writer and the reader of checkpoint.h5 share. docs/checkpoints.md describes the file.

#include <bit>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>

namespace tarry::checkpoint_format {

inline constexpr std::string_view name = "tarry checkpoint";
inline constexpr int version = 2;

static_assert(std::endian::native == std::endian::little, "arrays go to the disk as they are");

/// Numbers or a text, which every rank holds.
struct Note {
  bool is_text = false;
  std::string bytes;
};
using Notes = std::map<std::string, Note>;
std::uint64_t checksum_of(const Notes& notes);

/// The note that holds an array's checksum, and the one that tells how the ranks shared it.
inline std::string checksum_note(const std::string& array) { return "checksums/" + array; }
inline std::string sharing_note(const std::string& array) { return "sharing/" + array; }

}  // namespace tarry::checkpoint_format
