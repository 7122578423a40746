#pragma once

#include <cstdint>
#include <vector>

#include "simulation/discretisation.hpp"
#include "simulation/unknown_groups.hpp"

namespace tarry::model {

/// Groups the entries of a state so that no row of an operator reads two of one group. Applying
/// the operator to each group in turn then shows every entry of its matrix.
class Colouring {
 public:
  /// Collective. `rows` are the operator's expressions, with the differences of `domain`. Both
  /// must outlive it. They all run along `axis`.
  Colouring(const Discretisation& space, const Domain& domain, std::span<const expr::Id> rows,
            int axis = expr::all_axes);

  [[nodiscard]] std::size_t groups() const { return colours_->count() * unknown_groups_.size(); }
  /// Writes `value` at the free entries of a group, and zero at all others.
  void fill(std::size_t group, double value, std::span<double> state) const;
  /// Collective. For each local row, the global number of the group's entry that it reads.
  [[nodiscard]] std::vector<std::int64_t> columns(std::size_t group) const;
  [[nodiscard]] std::int64_t first_row() const;

 private:
  const Discretisation& space_;
  std::unique_ptr<Colours> colours_;
  UnknownGroups unknown_groups_;
};

}  // namespace tarry::model
