#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "space/axis/axis_scheme.hpp"

namespace tarry {

/// A function's value, slope and second derivative at one place.
struct Jet {
  double value = 0;
  double slope = 0;
  double bend = 0;
};

/// The polynomial by which a scheme interpolates in one cell, with its derivatives. On a periodic
/// axis its points and places may lie beyond the ends.
class CellPolynomial {
 public:
  /// `cell` is the number of the point that begins it.
  CellPolynomial(const AxisScheme& scheme, std::int64_t cell);

  [[nodiscard]] IndexRange points() const { return points_; }
  /// The cells in which it holds.
  [[nodiscard]] IndexRange cells() const { return cells_; }
  /// Where those begin (0) and end (1). A trigonometric polynomial has no ends.
  [[nodiscard]] double end(int which) const { return ends_[which]; }
  /// The share of each of its points at `x`.
  void shares_at(double x, std::vector<Jet>& shares) const;

 private:
  struct Phase {
    double sine;
    double cosine;
  };

  /// What stands for a distance in the barycentric formula.
  [[nodiscard]] Jet gauge(double distance) const;
  [[nodiscard]] Phase phase_at(double x) const;
  /// Its reciprocal from point `i` to `x`, which has that phase. That spares a sine for each point.
  [[nodiscard]] Jet inverse_gauge(std::size_t i, double x, Phase phase) const;

  IndexRange points_;
  IndexRange cells_;
  std::array<double, 2> ends_{};
  double wave_ = 0;  ///< pi over the period, if it is trigonometric
  std::vector<double> positions_;
  std::vector<Phase> phases_;
  std::vector<double> barycentric_;
};

/// Whether one trigonometric polynomial holds on the whole axis.
bool is_trigonometric(const AxisScheme& scheme);
/// Whether it has elements of a degree above 1, whose points are uneven.
bool has_elements(const AxisScheme& scheme);

/// The point of the axis that any number stands for.
inline std::int64_t wrapped_point(const AxisPlan& plan, std::int64_t point) {
  return plan.periodic ? (point % plan.cells + plan.cells) % plan.cells : point;
}

}  // namespace tarry
