// Upwinding on a grid of order 2: each point balances the fluxes through its two faces.

#include <algorithm>
#include <cmath>
#include <deque>

#include "algebra/simd.hpp"
#include "space/grid/axis_halo.hpp"
#include "space/grid/grid.hpp"
#include "space/grid/weno.hpp"
#include "space/upwind.hpp"

namespace tarry {
namespace {

constexpr std::int64_t upwind_margin = 3;

/// The lines of a field along an axis, one at a time, with a margin at both ends.
template <class Number>
class PaddedLines {
 public:
  PaddedLines(const Grid& grid, int axis)
      : starts_(grid.face(2 * axis)),
        line_(grid.own(axis).size() + 2 * upwind_margin),
        halos_{halo_of(grid, axis), halo_of(grid, axis)},
        before_(grid.own(axis).first - halos_[0].stretch().first) {}

  /// Collective.
  void fetch(const double* field, const double* change) {
    halos_[0].fetch(field);
    if constexpr (std::is_same_v<Number, Dual>) halos_[1].fetch(change);
  }

  /// From its first own point. Beyond a side it is constant.
  Number* load(std::size_t line) {
    const std::size_t count = halos_[0].stretch().size();
    Number* first = line_.data() + upwind_margin - before_;
    if constexpr (std::is_same_v<Number, Dual>) {
      parts_.resize(2 * count);
      halos_[0].gather(line, starts_.subspan(line, 1), 1, parts_.data());
      halos_[1].gather(line, starts_.subspan(line, 1), 1, parts_.data() + count);
      for (std::size_t i = 0; i < count; ++i) first[i] = {parts_[i], parts_[count + i]};
    } else {
      halos_[0].gather(line, starts_.subspan(line, 1), 1, first);
    }
    std::fill(line_.data(), first, first[0]);
    std::fill(first + count, line_.data() + line_.size(), first[count - 1]);
    return line_.data() + upwind_margin;
  }

 private:
  static AxisHalo halo_of(const Grid& grid, int axis) {
    return {grid, axis, [&](IndexRange own) {
              const IndexRange wide{own.first - upwind_margin, own.end + upwind_margin};
              if (grid.layout().periodic[axis]) return wide;
              return IndexRange{std::max<std::int64_t>(wide.first, 0),
                                std::min(wide.end, grid.layout().points[axis])};
            }};
  }

  std::span<const std::size_t> starts_;
  std::vector<Number> line_;
  std::array<AxisHalo, 2> halos_;  ///< of the values and of their changes
  std::int64_t before_;
  std::vector<double> parts_;
};

TARRY_VECTORISED void weno_faces(const double* f, std::ptrdiff_t step, double gain,
                                 std::size_t count, double* faces) {
#pragma omp simd
  for (std::size_t i = 0; i < count; ++i) faces[i] = weno_face(f + i, step, gain);
}
void weno_faces(const Dual* f, std::ptrdiff_t step, Dual gain, std::size_t count, Dual* faces) {
  for (std::size_t i = 0; i < count; ++i) faces[i] = weno_face(f + i, step, gain);
}

/// The part of the derivative that runs along one axis. Face i lies before point i.
template <class Number>
class AxisUpwind {
 public:
  AxisUpwind(const Grid& grid, const DriftForm& form, int axis)
      : grid_(grid),
        form_(form),
        axis_(axis),
        count_(static_cast<std::ptrdiff_t>(grid.own(axis).size())),
        spacing_(grid.layout().spacing[axis]),
        fluxes_(grid, axis),
        unknowns_(grid, axis),
        speeds_(grid, axis),
        potentials_(grid, axis) {
    const AxisScheme& scheme = grid.scheme(axis);
    const int power = axis == 0 && form.has_potential ? grid.layout().radial_power : 0;
    for (std::int64_t point = grid.own(axis).first; point < grid.own(axis).end; ++point) {
      const double x = scheme.position(point);
      const double width = power > 0 ? scheme.weight(point) : spacing_;
      shares_.push_back(
          {std::pow(x - spacing_ / 2, power) / width, std::pow(x + spacing_ / 2, power) / width});
    }
    is_radial_ = power > 0;
    inflows_ = {scheme.closure(0).inflow, scheme.closure(1).inflow};
    for (std::vector<Number>& faces : faces_) faces.resize(shares_.size() + 1);
  }

  /// Collective. Adds to `out`.
  void add(const Drift& at, const Drift& change, const LimiterGains& gains, bool is_first_order,
           double* out) {
    at_ = &at;
    change_ = &change;
    is_first_order_ = is_first_order;
    flux_gain_ = entry<Number>(&gains.flux.value, &gains.flux.change, 0);
    unknown_gain_ = entry<Number>(&gains.unknown.value, &gains.unknown.change, 0);
    fluxes_.fetch(at.flux, change.flux);
    if (!form_.is_plain) {
      unknowns_.fetch(at.unknown, change.unknown);
      speeds_.fetch(at.speed, change.speed);
    }
    if (form_.has_potential) potentials_.fetch(at.potential, change.potential);
    for (line_ = 0; line_ < grid_.face(2 * axis_).size(); ++line_) {
      load_line();
      add_line(out);
    }
  }

  /// Collective.
  void raise(double& peclet, const Drift& at, const double* diffusion) {
    if (form_.has_potential) potentials_.fetch(at.potential, nullptr);
    const auto starts = grid_.face(2 * axis_);
    const std::size_t stride = grid_.stride(axis_);
    for (std::size_t line = 0; line < starts.size(); ++line) {
      const Number* p = form_.has_potential ? potentials_.load(line) : nullptr;
      std::size_t point = starts[line];
      for (std::ptrdiff_t i = 0; i < count_; ++i, point += stride) {
        const double rise = p == nullptr
                                ? spacing_
                                : std::max(std::abs(p[i + 1] - p[i]), std::abs(p[i] - p[i - 1]));
        raise_peclet(peclet, std::abs(at.factor[point] * at.speed[point]) * rise, diffusion[point]);
      }
    }
  }

 private:
  [[nodiscard]] bool has_end(int end) const { return !grid_.boundary(2 * axis_ + end).empty(); }

  Number* continued(Number* line, Number gain) const {
    if (is_first_order_ || grid_.layout().points[axis_] < 5) return line;
    for (const int end : {0, 1}) {
      if (!has_end(end)) continue;
      const auto fill =
          form_.is_shut[2 * axis_ + end] ? extend_straight<Number> : extrapolate<Number>;
      fill(line + end * (count_ - 1), 2 * end - 1, gain);
    }
    return line;
  }

  void load_line() {
    f_ = continued(fluxes_.load(line_), flux_gain_);
    u_ = nullptr;
    a_ = form_.is_plain ? nullptr : speeds_.load(line_);
    p_ = form_.has_potential ? potentials_.load(line_) : nullptr;
    has_faces_ = {};
  }

  [[nodiscard]] Number speed(std::ptrdiff_t point) const { return a_ != nullptr ? a_[point] : 1; }
  [[nodiscard]] Number slope(std::ptrdiff_t face) const {
    return p_ != nullptr ? (1 / spacing_) * (p_[face] - p_[face - 1]) : 1;
  }
  [[nodiscard]] double direction(std::ptrdiff_t face, double factor) const {
    return (factor > 0) == (value_of(slope(face)) > 0) ? -1 : 1;
  }

  /// Most lines need only one side, and need it at every face.
  Number flux_from(int side, std::ptrdiff_t face) {
    if (is_first_order_) return f_[face - 1 + side];
    if (!std::exchange(has_faces_[side], true))
      weno_faces(f_ - 1 + side, 1 - 2 * side, flux_gain_, faces_[side].size(), faces_[side].data());
    return faces_[side][face];
  }
  /// This is needed only where the speed changes sign.
  Number unknown_from(int side, std::ptrdiff_t face) {
    if (u_ == nullptr) u_ = continued(unknowns_.load(line_), unknown_gain_);
    const Number* centre = u_ + face - 1 + side;
    return is_first_order_ ? *centre : weno_face(centre, 1 - 2 * side, unknown_gain_);
  }

  /// Whether the flow comes in at an end at which the slope is known. Nothing lies upstream there,
  /// so that slope gives the value at the first face.
  [[nodiscard]] bool enters_by_slope(int end, double factor) const {
    if (!has_end(end) || at_->flux_slopes[2 * axis_ + end] == nullptr) return false;
    const std::ptrdiff_t face = end == 0 ? 1 : count_ - 1;
    return (1 - 2 * end) * direction(face, factor) * value_of(speed(end * (count_ - 1))) > 0;
  }
  [[nodiscard]] Number on_side(Drift::Slopes Drift::*slopes, int end) const {
    const int side = 2 * axis_ + end;
    return entry<Number>((at_->*slopes)[side], (change_->*slopes)[side], line_);
  }

  Number inner_flux(std::ptrdiff_t face, double factor) {
    return slope(face) * upwind_flux(
                             direction(face, factor), speed(face - 1), speed(face),
                             [&](int side) { return flux_from(side, face); },
                             [&](int side) { return unknown_from(side, face); });
  }
  Number flux_at(std::ptrdiff_t face, double factor) {
    for (const int end : {0, 1}) {
      if (face != (end == 0 ? 1 : count_ - 1) || !enters_by_slope(end, factor)) continue;
      return slope(face) *
             (f_[end * (count_ - 1)] - (spacing_ / 2) * on_side(&Drift::flux_slopes, end));
    }
    return inner_flux(face, factor);
  }

  /// A point on a side balances half a cell if what crosses there must be accounted for. Else the
  /// flux beyond it keeps the full order.
  Number at_end(int end, double factor) {
    const int side = 2 * axis_ + end;
    const std::ptrdiff_t point = end * (count_ - 1);
    const double normal = 2 * end - 1;
    const Number inner = flux_at(point + 1 - end, factor);
    if (!form_.has_potential && !form_.is_shut[side] && !enters_by_slope(end, factor))
      return (normal / spacing_) * (inner_flux(point + end, factor) - inner);
    const double inflow = inflows_[end];
    if (!form_.has_potential) {
      return (2 * normal / spacing_) * (f_[point] - inner) -
             (form_.is_shut[side] ? normal * inflow : 0) * f_[point];
    }
    const Number inside = (-normal * (is_radial_ ? 1 : 2) * shares_[point][1 - end]) * inner;
    if (at_->potential_slopes[side] == nullptr) return inside;
    return inside + inflow * f_[point] * on_side(&Drift::potential_slopes, end);
  }

  void add_line(double* out) {
    const std::size_t start = grid_.face(2 * axis_)[line_];
    const auto stride = static_cast<std::ptrdiff_t>(grid_.stride(axis_));
    const double* factors = at_->factor + start;
    out += start;
    const std::ptrdiff_t first = has_end(0) ? 1 : 0;
    const std::ptrdiff_t last = count_ - (has_end(1) ? 2 : 1);
    Number after = 0;
    for (std::ptrdiff_t i = first; i <= last; ++i) {
      const double factor = factors[i * stride];
      // Where the factor changes sign, each point looks upstream by its own.
      const bool is_shared = i > first && (factor > 0) == (factors[(i - 1) * stride] > 0);
      const Number before = is_shared ? after : flux_at(i, factor);
      after = i < last ? inner_flux(i + 1, factor) : flux_at(i + 1, factor);
      const auto [of_before, of_after] = shares_[i];
      out[i * stride] += result_of(of_after * (after - before) + (of_after - of_before) * before);
    }
    for (const int end : {0, 1}) {
      const std::ptrdiff_t place = end * (count_ - 1) * stride;
      if (has_end(end)) out[place] += result_of(at_end(end, factors[place]));
    }
  }

  const Grid& grid_;
  const DriftForm& form_;
  int axis_;
  std::ptrdiff_t count_;
  double spacing_;
  bool is_radial_;
  std::array<double, 2> inflows_;
  std::vector<std::array<double, 2>> shares_;  ///< the areas of a point's faces over its volume
  PaddedLines<Number> fluxes_;
  PaddedLines<Number> unknowns_;
  PaddedLines<Number> speeds_;
  PaddedLines<Number> potentials_;
  // During a call.
  const Drift* at_ = nullptr;
  const Drift* change_ = nullptr;
  bool is_first_order_ = false;
  Number flux_gain_{};
  Number unknown_gain_{};
  // The line at hand, and f at its faces as seen from each side.
  std::size_t line_ = 0;
  const Number* f_ = nullptr;
  const Number* u_ = nullptr;
  const Number* a_ = nullptr;  ///< null if f is u
  const Number* p_ = nullptr;
  std::array<std::vector<Number>, 2> faces_;
  std::array<bool, 2> has_faces_{};
};

class GridUpwind final : public Upwind {
 public:
  GridUpwind(const Grid& grid, DriftForm form) : grid_(grid), form_(std::move(form)) {}

  void apply(const Drift& at, double* out) override {
    sum(values_, at, nullptr, Linearisation::exact, out);
  }
  void vary(const Drift& at, const Drift& change, Linearisation kind, double* out) override {
    sum(changes_, at, &change, kind, out);
  }
  [[nodiscard]] double peclet(const Drift& at, const double* diffusion) override {
    double largest = 0;
    for (auto& along : made(values_)) along.raise(largest, at, diffusion);
    return grid_.comm().max(largest);
  }

 private:
  template <class Axes>
  Axes& made(Axes& axes) {
    if (!axes.empty() || grid_.size() == 0) return axes;
    for (int axis = 0; axis < grid_.layout().dimension; ++axis) {
      if (form_.axis < 0 || form_.axis == axis) axes.emplace_back(grid_, form_, axis);
    }
    return axes;
  }

  template <class Axes>
  void sum(Axes& axes, const Drift& at, const Drift* change, Linearisation kind, double* out) {
    const LimiterGains gains = limiter_gains(grid_, form_, at, change, kind);
    std::fill_n(out, grid_.size(), 0.0);
    for (auto& along : made(axes))
      along.add(at, change != nullptr ? *change : at, gains, kind == Linearisation::first_order,
                out);
  }

  const Grid& grid_;
  DriftForm form_;
  std::deque<AxisUpwind<double>> values_;
  std::deque<AxisUpwind<Dual>> changes_;
};

}  // namespace

std::unique_ptr<Upwind> Grid::upwind(const DriftForm& form) const {
  return std::make_unique<GridUpwind>(*this, form);
}

}  // namespace tarry
