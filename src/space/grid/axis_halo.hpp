#pragma once

#include <functional>
#include <vector>

#include "core/array.hpp"
#include "space/grid/grid.hpp"

namespace tarry {

/// Gives a rank the stretch that it wants of each of its lines along an axis, from whichever ranks
/// hold it.
class AxisHalo {
 public:
  /// `wanted_by` gives the stretch of the rank that holds some points. `grid` must outlive it.
  AxisHalo(const Grid& grid, int axis, const std::function<IndexRange(IndexRange)>& wanted_by);

  [[nodiscard]] IndexRange stretch() const { return stretch_; }
  /// Collective among the ranks that have points. `field` must last until the last `gather`.
  void fetch(const double* field);
  /// Copies the stretch of some lines, which `starts` gives by their first entries in the field and
  /// which are numbered from `first_line`. Each point takes `lanes` values of `tile`.
  void gather(std::size_t first_line, std::span<const std::size_t> starts, std::size_t lanes,
              double* tile) const;

 private:
  /// Points of the axis, each with its values on all lines.
  struct Message {
    int rank;
    std::vector<std::size_t> points;  ///< counted from the sender's first
    Array values;
  };
  /// Where a point of the stretch is found: at `offset` in a message, or else along the line.
  struct Source {
    const Message* message;
    std::size_t offset;
  };

  const Grid& grid_;
  int axis_;
  IndexRange stretch_;
  std::vector<Message> outgoing_;
  std::vector<Message> incoming_;
  std::vector<Source> sources_;
  std::vector<MPI_Request> requests_;
  const double* field_ = nullptr;
};

}  // namespace tarry
