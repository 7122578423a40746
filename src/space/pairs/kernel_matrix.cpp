#include "space/pairs/kernel_matrix.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "algebra/combine.hpp"
#include "core/scramble.hpp"
#include "space/pairs/magnitudes.hpp"

namespace tarry {
namespace {

std::size_t place_of_largest(std::span<const double> values) {
  const auto largest = std::ranges::max_element(values, {}, [](double x) { return std::abs(x); });
  return static_cast<std::size_t>(largest - values.begin());
}

void add_scaled(double factor, std::span<const double> values, std::span<double> sums) {
  combine(std::array{Scaled{1, sums.data()}, Scaled{factor, values.data()}}, sums.data(),
          sums.size());
}

}  // namespace

void KernelMatrix::add_row(std::span<const double> row) {
  columns_ = row.size();
  // A product with a subnormal number takes a hundred times as long.
  const auto counts = [](double value) { return !(std::abs(value) < 1e-200); };
  const auto first = std::ranges::find_if(row, counts);
  auto end = row.end();
  while (end != first && !counts(end[-1])) --end;
  Row& added = rows_.emplace_back(Row{static_cast<std::size_t>(first - row.begin()), {first, end}});
  for (double& value : added.values) value = counts(value) ? value : 0;
}

/// A cross approximation. What it misses of the product with a random vector picks each next row,
/// and ends it, so it cannot overlook a part of the matrix as one led by its own columns can.
void KernelMatrix::compress(bool keeps_rows) {
  constexpr double tolerance = 1e-12;
  constexpr std::size_t highest_rank = 200;
  if (rows_.empty() || columns_ == 0) return;
  std::size_t entries = 0;
  for (const Row& row : rows_) entries += row.values.size();
  const std::size_t worthwhile = std::min(highest_rank, entries / (2 * (rows_.size() + columns_)));
  std::vector<double> probe(columns_);
  for (std::size_t j = 0; j < columns_; ++j)
    probe[j] = static_cast<double>(scramble(0, j) >> 11U) * 0x1p-52 - 1;
  std::vector<double> missed(rows_.size());
  apply_rows(probe, missed);
  const double allowed = tolerance * largest_magnitude(missed);
  while (rank() < worthwhile) {
    const std::size_t i = place_of_largest(missed);
    if (std::abs(missed[i]) <= allowed) {
      if (!keeps_rows && rank() > 0) rows_.clear();
      return;
    }
    std::vector<double> row(columns_);
    std::ranges::copy(rows_[i].values, row.data() + rows_[i].first);
    for (std::size_t k = 0; k < rank(); ++k) add_scaled(-left_[k][i], right_[k], row);
    const std::size_t j = place_of_largest(row);
    const double pivot = row[j];
    if (!(std::abs(pivot) > 0)) break;
    for (double& value : row) value /= pivot;
    std::vector<double> column;
    for (const auto& [first, values] : rows_)
      column.push_back(j - first < values.size() ? values[j - first] : 0);
    for (std::size_t k = 0; k < rank(); ++k) add_scaled(-right_[k][j], left_[k], column);
    add_scaled(-dot(row.data(), probe.data(), columns_), column, missed);
    left_.push_back(std::move(column));
    right_.push_back(std::move(row));
  }
  left_.clear();
  right_.clear();
}

void KernelMatrix::apply_rows(std::span<const double> in, std::span<double> out) const {
  for (std::size_t i = 0; i < rows_.size(); ++i)
    out[i] = dot(rows_[i].values.data(), in.data() + rows_[i].first, rows_[i].values.size());
}

void KernelMatrix::apply(std::span<const double> in, std::span<double> out) const {
  if (rank() == 0 || (!rows_.empty() && is_partly_empty(static_cast<double>(count_below(
                                                            in, faint * largest_magnitude(in))),
                                                        static_cast<double>(in.size()))))
    return apply_rows(in, out);
  std::vector<Scaled> parts;
  for (std::size_t k = 0; k < rank(); ++k)
    parts.push_back({dot(right_[k].data(), in.data(), columns_), left_[k].data()});
  combine(parts, out.data(), out.size());
}

}  // namespace tarry
