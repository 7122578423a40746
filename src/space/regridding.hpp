#pragma once

#include <memory>
#include <span>
#include <vector>

#include "core/array.hpp"
#include "space/domain.hpp"
#include "state/entry_order.hpp"

namespace tarry {

/// Takes states from the points of one domain to those of another on the same ranks, by the first
/// one's own interpolation. Between grids it goes one axis at a time. Calls are collective.
class Regridding {
 public:
  /// It keeps neither domain.
  Regridding(const Domain& from, const Domain& to);
  ~Regridding();
  Regridding(const Regridding&) = delete;
  Regridding& operator=(const Regridding&) = delete;

  [[nodiscard]] Array operator()(std::span<const double> state, EntryOrder order) const;

 private:
  class Stage;
  std::vector<std::unique_ptr<const Stage>> stages_;
};

}  // namespace tarry
