#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "core/archive.hpp"
#include "core/global_order.hpp"

namespace tarry {

struct System;

/// Where this rank's part of some arrays of one size lies among those of all ranks, in a dataset
/// that has the arrays one after another. Calls are collective.
class Placement {
 public:
  /// What an exchange of many arrays takes on a rank, unless the arrays themselves take less.
  static constexpr std::size_t most_buffer_bytes = std::size_t{32} << 20U;

  /// Gets or supplies the numbers from `first` on in the dataset. It does not communicate.
  using Access = std::function<void(std::int64_t first, std::span<double> values)>;

  /// For states of `unknowns` at each of the equation's points.
  Placement(const System& system, std::size_t unknowns);
  /// The same at the points that have these numbers.
  Placement(Comm comm, std::vector<std::int64_t> numbers, std::size_t unknowns);
  /// The same at the points of `other`.
  Placement(const Placement& other, std::size_t unknowns)
      : Placement(other.comm_, other.numbers_, unknowns) {}
  /// For `size` entries here, after those of the lower ranks.
  Placement(const Comm& comm, std::size_t size);

  [[nodiscard]] std::int64_t points() const { return order_.total(); }
  [[nodiscard]] std::size_t width() const { return width_; }
  /// Of this rank's part of an array.
  [[nodiscard]] std::size_t size() const { return numbers_.size() * width_; }
  /// Differs if any rank has another number of points.
  [[nodiscard]] std::string sharing() const;
  [[nodiscard]] std::string checksum(const Archive::Arrays& arrays) const;

  // If the access throws on a rank, it is not called there again, and in the end all ranks throw.
  void write(const Archive::Arrays& arrays, const Access& store) const;
  void read(const Archive::Arrays& arrays, const Access& load) const;

 private:
  class Batches;

  Comm comm_;
  std::size_t width_;
  std::vector<std::int64_t> numbers_;
  GlobalOrder order_;
};

}  // namespace tarry
