#pragma once

#include <optional>
#include <span>
#include <vector>

#include "analysis/delay_system.hpp"
#include "analysis/factors.hpp"
#include "analysis/roots/shared_basis.hpp"
#include "core/array.hpp"

namespace tarry {

/// (G - shift)^-1, where G is the collocated generator. A vector holds a state for each node, the
/// present first. An entry of a state is two numbers if the shift is complex.
///
/// The past is collocated after dividing it by exp(origin * s), so the degree need not grow with
/// the height of the shift.
class Resolvent {
 public:
  /// Collective. It factorises one matrix, of the size of `system`, which must outlive it.
  Resolvent(const DelaySystem& system, Complex shift, Complex origin, int degree,
            const char* prefix);

  [[nodiscard]] int width() const { return width_; }
  [[nodiscard]] Eigen::Index nodes() const { return degree_ + 1; }

  /// Collective. False, and zero, if the shift is a root.
  bool apply(std::span<const double> in, std::span<double> out);
  /// The same for coordinates in `basis`, which grows, with a column for each node.
  std::optional<Eigen::MatrixXcd> apply(SharedBasis& basis, const Eigen::MatrixXcd& vector);
  /// An entry of the first state of the last result.
  [[nodiscard]] Complex present(std::size_t i) const {
    return {present_[i * width_], width_ == 2 ? present_[2 * i + 1] : 0};
  }

 private:
  class Nodes;

  void invert_slopes(const Nodes& nodes, double shift);
  void prepare_reader(Nodes& nodes, Complex origin);
  /// From `states_read_`.
  bool solve_for_present();

  const DelaySystem& system_;
  int degree_;
  int width_;
  /// Times a vector, it gives the past which that drives from a present of zero.
  Eigen::MatrixXcd integral_;
  std::vector<double> trail_;  ///< what a present of 1 leaves at each node
  /// Times a vector, it gives the few states that the equation reads, and `reader_` takes.
  Eigen::MatrixXcd reads_;
  Owned<Mat> reader_;
  std::optional<Factors> factors_;
  Array right_{system_.size() * width_};
  Array present_{right_.size()};
  std::vector<double> states_read_;
  std::vector<double> entries_read_;  ///< the same, entry by entry
  std::optional<ArrayVec> read_view_;
  ArrayVec right_view_{system_.comm(), right_.size()};
};

}  // namespace tarry
