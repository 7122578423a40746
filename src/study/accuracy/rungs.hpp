#pragma once

#include <array>

#include "model/model.hpp"
#include "model/model_file.hpp"

namespace tarry::study {

/// On the cells of each axis.
using Factors = std::array<double, 3>;
inline constexpr Factors twice{2, 2, 2};

/// They keep a front's errors from the ground far ahead of it, and their matrices narrow.
inline constexpr int order_of_small_elements = 8;

/// The grids or meshes that a ladder can choose from.
class Rungs {
 public:
  /// `model` has an accuracy, and is on its first rung.
  explicit Rungs(const model::Model& model);

  [[nodiscard]] const model::Rung& first() const { return first_; }
  [[nodiscard]] bool may_change_order() const { return may_change_order_; }
  [[nodiscard]] bool is_mesh() const { return is_mesh_; }
  [[nodiscard]] bool is_line() const { return dimension_ == 1; }
  /// A mesh has one.
  [[nodiscard]] int axes() const { return is_mesh_ ? 1 : dimension_; }

  [[nodiscard]] double growth(const model::Rung& from, const model::Rung& to, int axis) const;
  [[nodiscard]] double points(const model::Rung& rung) const;
  [[nodiscard]] static bool can_hold(double points);
  [[nodiscard]] bool is_within_limits(const model::Rung& rung) const;
  /// The least one that has at least `factors` times the cells.
  [[nodiscard]] model::Rung raised(const model::Rung& rung, Factors factors) const;

 private:
  bool may_change_order_;
  bool is_mesh_;
  int dimension_;
  std::array<bool, 3> periodic_;
  model::Rung first_;
  double first_points_;
  std::int64_t longest_line_;  ///< that stays spectral
};

}  // namespace tarry::study
