#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "core/layout.hpp"

namespace tarry {

enum class Derivative : std::uint8_t {
  first,
  second,
  flux,     ///< the divergence of a coefficient times the slope
  outward,  ///< the slope across a side, as seen from inside
  filter,   ///< see `make_tail_filter`
};

/// Points that follow each other on an axis. On a periodic one they may go on past its ends.
struct IndexRange {
  std::int64_t first = 0;
  std::int64_t end = 0;

  [[nodiscard]] std::size_t size() const { return static_cast<std::size_t>(end - first); }
  [[nodiscard]] bool holds(std::int64_t index) const { return index >= first && index < end; }
};

/// A coefficient as each point sees it in the cell before, and in the cell after. The two differ
/// only where it jumps.
struct Sided {
  const double* before = nullptr;
  const double* after = nullptr;
};

/// Some rows of a derivative along an axis. Summed with the weights of the points, a first
/// derivative leaves the values at the ends, and a second one nothing.
class LineOperator {
 public:
  /// How many lines lie side by side in a tile.
  static constexpr std::size_t tile_lanes = 16;

  virtual ~LineOperator() = default;
  /// `operand` and `coefficient` hold the scheme's `columns`, and `out` the rows, each with `lanes`
  /// values for a point: 1 or `tile_lanes`. The coefficient is read only for a flux.
  virtual void apply(const double* operand, Sided coefficient, std::size_t lanes, double* out) = 0;
};

/// How one axis of a grid is discretised: its points, quadrature, interpolation and derivatives.
/// It describes the whole axis, in memory that does not grow with its length.
class AxisScheme {
 public:
  struct Share {
    std::int64_t point;
    double weight;
  };
  /// What a derivative needs at an end of an axis that is not periodic.
  struct Closure {
    double inflow = 0;            ///< the rate of the end point for a unit of flux through the side
    std::vector<double> outward;  ///< the slope there, from the end point and those inwards
    /// Whether the first derivative there is too rough to stand, so that the slope replaces it.
    bool takes_slope = false;
  };

  virtual ~AxisScheme() = default;

  [[nodiscard]] const AxisPlan& plan() const { return plan_; }
  [[nodiscard]] virtual double position(std::int64_t point) const { return even_position(point); }
  /// In the quadrature, with the power of a radius.
  [[nodiscard]] virtual double weight(std::int64_t point) const = 0;
  /// The part of that which lies before the point.
  [[nodiscard]] virtual double share_before(std::int64_t /*point*/) const { return 0.5; }
  /// The power of a radius, or 1.
  [[nodiscard]] double area(double x) const;
  /// The sum of the weights.
  [[nodiscard]] double measure() const { return measure_from(plan_.origin, plan_.length); }
  /// The points in the value at `x`, which is taken at the nearest end if it lies outside.
  void interpolate(double x, std::vector<Share>& shares) const;
  /// The points of the polynomial that holds between `point` and the next.
  [[nodiscard]] virtual IndexRange piece(std::int64_t point) const { return {point, point + 2}; }

  /// The points that those rows read.
  [[nodiscard]] virtual IndexRange columns(Derivative kind, IndexRange rows) const = 0;
  /// How far from its own point any row reads, a closure apart.
  [[nodiscard]] virtual std::int64_t reach() const = 0;
  /// The scheme must outlive it.
  [[nodiscard]] virtual std::unique_ptr<LineOperator> line_operator(Derivative kind,
                                                                    IndexRange rows) const = 0;
  /// `end` is 0 for the low one and 1 for the high one.
  [[nodiscard]] virtual Closure closure(int /*end*/) const { return {}; }
  /// Where the points are even and x is no radius: the eigenvalue of the second derivative for the
  /// wave that turns by `angle`, up to pi, from one point to the next.
  [[nodiscard]] virtual double eigenvalue(double angle) const;
  /// Likewise for the first derivative, over i.
  [[nodiscard]] virtual double wave_number(double angle) const;

 protected:
  explicit AxisScheme(AxisPlan plan) : plan_(std::move(plan)) {}

  [[nodiscard]] double even_position(std::int64_t point) const;
  [[nodiscard]] double spacing() const { return plan_.length / static_cast<double>(plan_.cells); }
  /// The integral of `area`.
  [[nodiscard]] double measure_from(double x, double width) const;
  /// Adds the shares at a place on the axis, which is counted in cells.
  virtual void add_shares(double place, std::vector<Share>& shares) const = 0;
  /// Whether a whole number of cells is the place of the point of that number.
  [[nodiscard]] virtual bool is_even(std::int64_t /*point*/) const { return true; }
  /// Distances below this, in cells, come from rounding.
  [[nodiscard]] double same_place() const { return 1e-14 * static_cast<double>(plan_.cells); }

 private:
  AxisPlan plan_;
};

std::shared_ptr<const AxisScheme> make_axis_scheme(const AxisPlan& plan);

/// About the most that a first derivative multiplies a field by.
double largest_wave_number(const AxisPlan& plan);

/// The three-point scheme on the points of `scheme`, and with its weights. It has a narrow matrix
/// with nearly the same spectrum, and so preconditions `scheme`.
std::shared_ptr<const AxisScheme> make_twin(std::shared_ptr<const AxisScheme> scheme);

// What `make_axis_scheme` chooses from.
std::shared_ptr<const AxisScheme> make_three_point_scheme(const AxisPlan& plan);
std::shared_ptr<const AxisScheme> make_element_scheme(const AxisPlan& plan);
std::shared_ptr<const AxisScheme> make_circulant_scheme(const AxisPlan& plan);

}  // namespace tarry
