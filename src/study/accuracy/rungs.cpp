#include "study/accuracy/rungs.hpp"

#include <algorithm>
#include <cmath>

#include "model/second_point.hpp"
#include "model/waves.hpp"
#include "simulation/breaks.hpp"

namespace tarry::study {
namespace {

using model::Rung;

/// A longer line is solved in bands, whose cost grows with the square of the degree.
constexpr std::int64_t longest_spectral_line = 256;
/// For a wave the modes at the ends of small elements would set the steps.
constexpr std::int64_t longest_spectral_line_of_a_wave = 768;

constexpr double most_points = 4.3e6;
constexpr std::int64_t most_spectral_cells = 2048;
constexpr std::int64_t most_cells_of_fixed_order = 1 << 16;

/// 16, 20, 24, 32, 40, ..., which suit the transforms. Beyond 128 a bounded axis is cut into
/// elements, which at first need twice the cells to do better.
std::int64_t spectral_cells(double least, bool periodic) {
  for (std::int64_t base = 2;; base *= 2) {
    for (const std::int64_t cells : {4 * base, 5 * base, 6 * base}) {
      if (static_cast<double>(cells) >= least && (periodic || cells <= 128 || cells >= 256))
        return cells;
    }
  }
}

Rung rung_of(const model::Model& model) {
  Rung rung{{}, model.box.order, model.refinements};
  for (int axis = 0; !model.mesh && axis < model.box.dimension; ++axis)
    rung.cells[axis] = model.box.cells(axis);
  return rung;
}

}  // namespace

Rungs::Rungs(const model::Model& model)
    : may_change_order_(!model.accuracy.value().has_order),
      is_mesh_(model.mesh != nullptr),
      dimension_(model.dimension()),
      periodic_(model.box.periodic),
      first_(rung_of(model)),
      first_points_(model.cells()),
      longest_line_(is_line() && model::carries_waves(model) ? longest_spectral_line_of_a_wave
                                                             : longest_spectral_line) {
  // A mesh has about two triangles or six tetrahedra for each point.
  if (is_mesh_) first_points_ /= dimension_ == 2 ? 2 : 6;
  if (may_change_order_ &&
      (model::has_unaligned_jump(model) || (!is_mesh_ && model::has_rough_kernel(model))))
    first_.order = 2;
}

double Rungs::growth(const Rung& from, const Rung& to, int axis) const {
  return is_mesh_ ? std::ldexp(1.0, to.refinements - from.refinements)
                  : static_cast<double>(to.cells[axis]) / static_cast<double>(from.cells[axis]);
}

double Rungs::points(const Rung& rung) const {
  double count = first_points_;
  for (int axis = 0; axis < dimension_; ++axis) count *= growth(first_, rung, axis);
  return count;
}

bool Rungs::can_hold(double points) { return points <= most_points; }

bool Rungs::is_within_limits(const Rung& rung) const {
  return can_hold(points(rung)) &&
         std::ranges::max(rung.cells) <=
             (rung.order == spectral_order ? most_spectral_cells : most_cells_of_fixed_order);
}

Rung Rungs::raised(const Rung& rung, Factors factors) const {
  Rung next = rung;
  for (int axis = 0; axis < axes(); ++axis) {
    const double factor = std::clamp(factors[axis], 1.0, 1e9);
    const int doublings = static_cast<int>(std::ceil(std::log2(factor)));
    if (is_mesh_) {
      next.refinements += doublings;
    } else if (rung.order == spectral_order) {
      next.cells[axis] =
          spectral_cells(factor * static_cast<double>(rung.cells[axis]), periodic_[axis]);
    } else if (rung.order == order_of_small_elements && factor > 1 && factor < 2) {
      const double elements = factor * static_cast<double>(rung.cells[axis]) / rung.order;
      next.cells[axis] = rung.order * static_cast<std::int64_t>(std::ceil(elements));
    } else {
      next.cells[axis] <<= doublings;
    }
  }
  if (may_change_order_ && is_line() && rung.order == spectral_order &&
      next.cells[0] > longest_line_) {
    // With fewer cells, small elements would be a step down.
    next.cells[0] = std::max(next.cells[0], 2 * rung.cells[0]);
    next.order = order_of_small_elements;
  }
  return next;
}

}  // namespace tarry::study
