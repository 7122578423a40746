#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "space/domain.hpp"
#include "space/pairs/line_group.hpp"

namespace tarry {

/// The share of each local point in an integral along the axes in the bits of `axes`.
std::vector<double> weights_along(const Domain& domain, int axes);

/// The pairs of points that differ only along some axes. A rank has those whose second point, the
/// "source", is its own. The first points, the "targets", are numbered as by the group.
class PairSpace {
 public:
  /// Each of its targets pairs with each of its sources.
  struct Line {
    std::vector<std::size_t> targets;
    std::size_t first_source = 0;
    std::size_t sources = 0;
  };

  /// Collective. `domain` must outlive it.
  PairSpace(const Domain& domain, int axes);

  [[nodiscard]] const LineGroup& group() const { return group_; }
  [[nodiscard]] std::span<const Line> lines() const { return lines_; }
  /// The local points, a line after another.
  [[nodiscard]] std::span<const std::size_t> sources() const { return sources_; }
  /// Those of the sources, in that order.
  [[nodiscard]] std::span<const double> weights() const { return weights_; }
  /// A field in that order.
  void pack(const double* field, std::vector<double>& packed) const;
  /// How far a target lies beyond each source of its line. A distance is the shortest one.
  void find_offsets(const Line& line, std::size_t target, int axis, bool is_distance,
                    double* out) const;

 private:
  const Layout* box_;
  LineGroup group_;
  std::vector<Line> lines_;
  std::vector<std::size_t> sources_;
  std::vector<double> weights_;
  // Along an axis with even points these are indices, so that equal offsets are equal to the bit.
  std::array<std::vector<double>, 3> of_targets_;
  std::array<std::vector<double>, 3> of_sources_;
};

}  // namespace tarry
