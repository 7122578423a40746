#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace tarry {

/// A dense block of a kernel's values, on one rank. A row is stored without the zeros at its ends.
class KernelMatrix {
 public:
  void add_row(std::span<const double> row);
  /// Looks for factors of low rank that give every product to 1e-12 of the largest entry of one.
  /// If they are found, the rows are dropped, unless it `keeps_rows`.
  void compress(bool keeps_rows);
  /// Zero if it has no such factors.
  [[nodiscard]] std::size_t rank() const { return left_.size(); }

  /// out = this * in. Where `in` spans many magnitudes it uses any rows that it has kept, so that
  /// small results are as accurate as large ones.
  void apply(std::span<const double> in, std::span<double> out) const;

 private:
  struct Row {
    std::size_t first;
    std::vector<double> values;
  };
  void apply_rows(std::span<const double> in, std::span<double> out) const;

  std::size_t columns_ = 0;
  std::vector<Row> rows_;
  std::vector<std::vector<double>> left_;
  std::vector<std::vector<double>> right_;
};

}  // namespace tarry
