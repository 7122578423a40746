#pragma once

// The limits on input, which docs/limits.md states. Each lies far above real use, and bounds the
// time, the memory or the depth of the stack that a file can ask for.

#include <cstddef>

namespace tarry::limits {

inline constexpr std::size_t model_bytes = 16'000'000;
inline constexpr std::size_t data_bytes = 1'000'000'000;  ///< of a CSV file
inline constexpr std::size_t values = 1'000'000;          ///< keys and items of lists
inline constexpr std::size_t key_bytes = 200;
inline constexpr std::size_t title_bytes = 10'000;
inline constexpr int table_depth = 8;
inline constexpr std::size_t options = 200;  ///< in one string

inline constexpr int parentheses = 200;
inline constexpr int signs_and_powers = 2000;
inline constexpr int space_operators = 8;
inline constexpr int varying_delays = 20;
inline constexpr int integrals = 4;
/// The operations that come of reading defines at other times and places.
inline constexpr std::size_t shifted_operations = 1'000'000;
inline constexpr std::size_t switches = 1'000'000;
inline constexpr std::size_t event_times = 100'000'000;  ///< of one event, within a run

inline constexpr std::size_t csv_title_rows = 1000;
inline constexpr std::size_t csv_columns = 100'000;

/// Rank 0 holds several times a mesh's file while it checks it.
inline constexpr std::size_t memory_for_a_mesh_byte = 5;
inline constexpr std::size_t mesh_groups = 100;  ///< physical ones, of one entity
inline constexpr int refinements = 20;

inline constexpr std::size_t observation_rows = 100'000'000;
inline constexpr std::size_t snapshots = 1'000'000;

}  // namespace tarry::limits
