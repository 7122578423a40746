#pragma once

#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "core/comm.hpp"
#include "core/layout.hpp"

namespace tarry {

/// The ranks whose points can pair with this one's, along the axes in the bits of `axes`. Their
/// points are numbered a rank after another. All that moves values is collective.
class LineGroup {
 public:
  /// With no `box`, as for a mesh, these are all ranks.
  LineGroup(const Comm& comm, const Layout* box, int axes, std::size_t own_points);

  [[nodiscard]] const Comm& comm() const { return comm_; }
  [[nodiscard]] std::size_t size() const { return static_cast<std::size_t>(starts_.back()); }
  /// The rank of a point in `comm`, and its number there.
  [[nodiscard]] std::pair<int, std::size_t> owner(std::size_t point) const;

  /// A field at all points of the group.
  void gather(const double* own, std::vector<double>& all) const;
  /// Sums what all ranks have for the points of the group, at their owners.
  void add_up(std::span<const double> partial, std::span<double> own) const;

 private:
  Comm comm_;
  std::vector<int> counts_;
  std::vector<int> starts_;
};

}  // namespace tarry
