#pragma once

#include <cstddef>

namespace tarry {

/// The order of a state's entries: the components of a point lie together, as in a DMDA.
/// Checkpoints store states in this order.
class EntryOrder {
 public:
  explicit EntryOrder(std::size_t components = 1) : components_(components) {}

  /// How many values a point has.
  [[nodiscard]] std::size_t components() const { return components_; }
  /// The distance between the entries of one component at successive points, for kernels.
  [[nodiscard]] std::size_t stride() const { return components_; }

  /// How many entries so many points have, and the reverse.
  [[nodiscard]] std::size_t size(std::size_t points) const { return points * components_; }
  [[nodiscard]] std::size_t points(std::size_t size) const { return size / components_; }

  /// Global points, which are numbered rank after rank, give global entries in the same way.
  [[nodiscard]] std::size_t entry(std::size_t point, std::size_t component) const {
    return point * components_ + component;
  }
  [[nodiscard]] std::size_t point_of(std::size_t entry) const { return entry / components_; }
  [[nodiscard]] std::size_t component_of(std::size_t entry) const { return entry % components_; }

 private:
  std::size_t components_;
};

}  // namespace tarry
