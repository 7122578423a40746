#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "space/axis/axis_scheme.hpp"
#include "space/pairs/chebyshev_series.hpp"

namespace tarry {

/// A function on a whole axis as a Chebyshev series in each cell. Its integral against a kernel is
/// then a product with the kernel's moments, and so is as accurate as the series.
class CellSeries {
 public:
  /// The places `middle + slope*(s - 1/2)`, for s from 0 to 1.
  struct Path {
    double middle;
    double slope;
  };
  /// The nodes of a quadrature over s, of which no panel crosses from one cell to the next.
  struct Rule {
    std::vector<double> nodes;
    std::vector<double> weights;
    std::vector<std::size_t> cells;
    std::vector<double> fractions;  ///< of the way through the cell
  };

  /// It takes each cell of the scheme as so many `parts`.
  CellSeries(const AxisScheme& scheme, std::size_t terms, std::size_t parts);

  /// Of the samples, and also of the coefficients.
  [[nodiscard]] std::size_t size() const { return (edges_.size() - 1) * series_.size(); }
  /// Interpolates a field that is given at all points of the axis.
  void sample(std::span<const double> field, std::span<double> samples) const;
  /// Returns the largest of the last two terms of any cell, over the largest sample.
  double expand(std::span<const double> samples, std::span<double> coefficients) const;

  /// `cuts` ascend from 0 to 1, and the kernel is smooth between them. The path stays on the axis.
  void make_rule(const Path& path, std::span<const double> cuts, Rule& rule) const;
  /// Whether `places`, one for each node of that rule, are those of the path.
  [[nodiscard]] bool follows(const Path& path, const Rule& rule,
                             std::span<const double> places) const;
  /// From the kernel at the nodes of that rule.
  void find_moments(const Rule& rule, std::span<const double> kernel,
                    std::span<double> moments) const;

 private:
  ChebyshevSeries series_;
  bool is_periodic_;
  std::vector<double> edges_;
  std::vector<std::size_t> first_share_{0};  ///< by sample
  std::vector<AxisScheme::Share> shares_;
};

}  // namespace tarry
