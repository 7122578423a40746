#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "core/comm.hpp"
#include "state/entry_order.hpp"

namespace tarry {

/// What each entry of a state is: its point, its component, its name, and whether Dirichlet data or
/// an algebraic line fixes it. Entries and points are this rank's, unless a name says "global".
///
/// An unknown is a set of entries with units of its own, which error control measures together.
/// Each component is one unknown, unless the layout was made `with_scalar_unknowns`.
class StateLayout {
 public:
  struct Points {
    std::size_t count = 0;
    /// Tells the space from any other, in a few words that checkpoints store. It may be empty.
    std::string space_name{};
    /// Collective. For each point its number in an order that does not depend on the ranks. If
    /// this is empty, the points follow the ranks.
    std::function<std::vector<std::int64_t>()> numbers{};
    /// Where a point is, as in "x = 0.5, y = 1". Empty if points have no position.
    std::function<std::string(std::size_t point)> name{};
  };

  /// Collective. `names` has one for each component, or none.
  StateLayout(Comm comm, Points points, std::size_t components = 1,
              std::vector<std::string> names = {});
  [[nodiscard]] StateLayout with_dirichlet(std::vector<std::size_t> entries) const;
  /// Those of `entries` that have Dirichlet data stay as they are, so give that first.
  [[nodiscard]] StateLayout with_algebraic(std::vector<std::size_t> entries) const;
  /// Collective. Every entry is an unknown of its own. The order in files stays.
  [[nodiscard]] StateLayout with_scalar_unknowns() const;
  /// Collective. Each of these has one value for all points, as state/lumped.hpp describes.
  [[nodiscard]] StateLayout with_lumped(std::vector<std::size_t> components) const;
  /// Each of these components is the real part of a complex unknown, and the next its other part.
  [[nodiscard]] StateLayout with_complex(std::span<const std::size_t> real_parts) const;

  [[nodiscard]] const Comm& comm() const { return comm_; }
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] std::int64_t global_size() const { return global_size_; }
  [[nodiscard]] std::size_t points() const { return points_.count; }
  [[nodiscard]] std::int64_t global_points() const {
    return global_size_ / static_cast<std::int64_t>(components());
  }

  /// Ascending.
  [[nodiscard]] const std::vector<std::size_t>& lumped() const { return lumped_; }
  [[nodiscard]] bool is_lumped(std::size_t component) const {
    return std::ranges::binary_search(lumped_, component);
  }
  /// The other components.
  [[nodiscard]] std::vector<std::size_t> fields() const;
  /// Whether this rank has the point at which lumped unknowns are read.
  [[nodiscard]] bool has_first_point() const { return has_first_point_; }
  /// The global size as users count it, with one entry for a lumped unknown.
  [[nodiscard]] std::int64_t counted_size() const {
    return global_size_ - std::ssize(lumped_) * (global_points() - 1);
  }
  /// The other part of a complex unknown, or else the unknown itself.
  [[nodiscard]] std::size_t partner(std::size_t unknown) const {
    return partners_.empty() ? unknown : partners_[unknown];
  }

  [[nodiscard]] EntryOrder order() const { return order_; }
  [[nodiscard]] std::size_t components() const { return order_.components(); }
  [[nodiscard]] std::size_t entry(std::size_t point, std::size_t component) const {
    return order_.entry(point, component);
  }
  /// Collective. For each point its place in files, which does not depend on the ranks.
  [[nodiscard]] std::vector<std::int64_t> point_numbers() const;

  [[nodiscard]] const std::string& space_name() const { return points_.space_name; }
  /// Of the components; empty if they have none.
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  /// For messages, as in "u at x = 0.5, y = 1".
  [[nodiscard]] std::string name_entry(std::size_t entry) const;

  /// The entries that Dirichlet data fixes.
  [[nodiscard]] const std::vector<std::size_t>& dirichlet() const { return dirichlet_; }
  void clear_dirichlet(std::span<double> values) const {
    for (const std::size_t entry : dirichlet_) values[entry] = 0;
  }
  void copy_dirichlet(std::span<const double> from, std::span<double> to) const {
    for (const std::size_t entry : dirichlet_) to[entry] = from[entry];
  }
  /// Zero at Dirichlet entries, and one at all others.
  [[nodiscard]] std::vector<double> free_diagonal() const;

  /// The entries at which F is not a rate, and must be zero. They ascend.
  [[nodiscard]] const std::vector<std::size_t>& algebraic() const { return algebraic_; }
  [[nodiscard]] bool is_algebraic(std::size_t entry) const {
    return std::ranges::binary_search(algebraic_, entry);
  }
  /// The entries of both kinds, which follow from the others.
  [[nodiscard]] const std::vector<std::size_t>& constrained() const { return constrained_; }
  void clear_constrained(std::span<double> values) const {
    for (const std::size_t entry : constrained_) values[entry] = 0;
  }
  /// The diagonal of M in M u' = F: zero at those, and one at all others.
  [[nodiscard]] std::vector<double> mass_diagonal() const;

  [[nodiscard]] std::size_t unknowns() const { return unknowns_; }
  /// How many entries each unknown has on all ranks.
  [[nodiscard]] double unknown_size() const {
    return static_cast<double>(global_size_) / static_cast<double>(unknowns_);
  }
  /// Whether an unknown has more entries than one.
  [[nodiscard]] bool has_fields() const {
    return global_size_ > static_cast<std::int64_t>(unknowns_);
  }
  [[nodiscard]] std::size_t unknown_of(std::size_t entry) const {
    return (first_unknown_ + entry) % unknowns_;
  }
  /// How many of this rank's entries of the same unknown come before it.
  [[nodiscard]] std::size_t place_in_unknown(std::size_t entry) const { return entry / unknowns_; }

  /// Calls `visit(entry, unknown)` for each entry.
  template <class Visit>
  void for_each(Visit&& visit) const {
    for (std::size_t entry = 0, unknown = first_unknown_; entry < size_; ++entry) {
      visit(entry, unknown);
      if (++unknown == unknowns_) unknown = 0;
    }
  }

  /// The same for runs of one unknown's entries, which lie `run_stride()` apart and fit in the
  /// cache: `visit(first entry, length, unknown)`.
  template <class Visit>
  void for_each_run(Visit&& visit) const {
    constexpr std::size_t longest = 512;
    for (std::size_t block = 0; block < size_; block += longest * unknowns_) {
      const std::size_t entries = std::min(longest * unknowns_, size_ - block);
      const std::size_t length = std::max<std::size_t>(entries / unknowns_, 1);
      for (std::size_t k = 0; k < std::min(unknowns_, entries); ++k)
        visit(block + k, length, first_unknown_ + k);
    }
  }
  [[nodiscard]] std::size_t run_stride() const { return unknowns_; }

  /// Collective. For each unknown, the root mean square of `value(entry)`.
  template <class Value>
  [[nodiscard]] std::vector<double> root_mean_squares(Value&& value) const {
    std::vector<double> sums(unknowns_);
    for_each([&](std::size_t entry, std::size_t unknown) {
      const double each = value(entry);
      sums[unknown] += each * each;
    });
    comm_.sum(sums);
    for (double& sum : sums) sum = std::sqrt(sum / unknown_size());
    return sums;
  }

  /// Collective. For each unknown, the largest magnitude among its `values`.
  [[nodiscard]] std::vector<double> largest(std::span<const double> values) const;

 private:
  Comm comm_;
  Points points_;
  EntryOrder order_;
  std::vector<std::string> names_;
  std::vector<std::size_t> dirichlet_;
  std::vector<std::size_t> algebraic_;
  std::vector<std::size_t> constrained_;
  std::vector<std::size_t> lumped_;
  std::vector<std::size_t> partners_;  ///< empty if all are real
  bool has_first_point_ = false;
  std::size_t size_;
  std::int64_t global_size_;
  std::size_t unknowns_;
  std::size_t first_unknown_ = 0;  ///< that of entry 0
};

}  // namespace tarry
