// Upwinding on a mesh: what passes along an edge takes its value at the middle from the vertex
// upstream, with a limited slope. With the mean of both ends it would be the central scheme.

#include "space/mesh/mesh_upwind.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/infinity.hpp"
#include "space/mesh/boundary_terms.hpp"

namespace tarry::mesh {
namespace {

/// A field at the own vertices and the ghosts.
template <class Number>
class Spread {
 public:
  /// Collective. The fields must last while it is read.
  void fetch(const Patch& patch, const double* field, const double* change) {
    values_ = patch.with_ghosts(field, rooms_[0]);
    if constexpr (std::is_same_v<Number, Dual>) changes_ = patch.with_ghosts(change, rooms_[1]);
  }
  /// The same for values that it holds itself: part 0, and their changes in part 1.
  double* own(const Patch& patch, int part) {
    if (own_[part].size() != patch.owned) own_[part] = Array(patch.owned);
    return own_[part].data();
  }
  void set(const Patch& patch, std::size_t vertex, Number number) {
    own(patch, 0)[vertex] = value_of(number);
    if constexpr (std::is_same_v<Number, Dual>) own(patch, 1)[vertex] = number.change;
  }
  void share(const Patch& patch) { fetch(patch, own_[0].data(), own_[1].data()); }

  Number operator[](int vertex) const {
    return entry<Number>(values_, changes_, static_cast<std::size_t>(vertex));
  }

 private:
  const double* values_ = nullptr;
  const double* changes_ = nullptr;
  std::array<Array, 2> own_;
  std::array<Array, 2> rooms_;
};

/// A field, and its values at the middles of the edges as each end sees them.
template <class Number>
class EdgeValues {
 public:
  EdgeValues(Elements& elements, int axes, const DriftForm& form)
      : elements_(elements), patch_(elements.patch), axes_(axes), form_(form) {}

  struct Field {
    const double* values;
    const Drift::Slopes& slopes;
  };
  /// Collective. With no `gain` an edge has the value of its end.
  void fetch(Field field, Field change, std::optional<Dual> gain) {
    values_.fetch(patch_, field.values, change.values);
    has_slopes_ = gain.has_value();
    if (!gain) return;
    gain_ = entry<Number>(&gain->value, &gain->change, 0);
    for (int axis = 0; axis < axes_; ++axis) {
      find_gradient(axis, field, 0);
      if constexpr (std::is_same_v<Number, Dual>) find_gradient(axis, change, 1);
      gradients_[axis].share(patch_);
    }
    find_bounds();
  }

  Number operator[](int vertex) const { return values_[vertex]; }

  /// By van Albada's limiter, from the rise ahead and the one that the gradient implies behind.
  [[nodiscard]] Number towards(int from, int to) const {
    const Number here = values_[from];
    if (!has_slopes_) return here;
    const Number ahead = values_[to] - here;
    Number behind = -1.0 * ahead;
    for (int axis = 0; axis < axes_; ++axis) {
      const double step = patch_.positions[to][axis] - patch_.positions[from][axis];
      behind = behind + 2 * step * gradients_[axis][from];
    }
    // No more than the neighbours bear out, so that an extreme does not grow.
    if (value_of(gain_) > 0)
      behind = smaller(larger(behind, 2 * (here - highs_[from])), 2 * (here - lows_[from]));
    const Number of_behind = 1 + (gain_ * ahead) * (gain_ * ahead);
    const Number of_ahead = 1 + (gain_ * behind) * (gain_ * behind);
    return here + (of_behind * behind + of_ahead * ahead) / (2 * (of_behind + of_ahead));
  }

 private:
  /// A slope that a side gives is all that the flow which enters there can go by.
  void find_gradient(int axis, Field field, int part) {
    std::unique_ptr<Difference>& first = firsts_[axis];
    if (!first) first = elements_.difference(Derivative::first, axis);
    for (int side = 0; side < std::ssize(field.slopes); ++side) {
      if (field.slopes[side] != nullptr)
        std::copy_n(field.slopes[side], patch_.side_points[side].size(), first->give_slopes(side));
    }
    first->apply(field.values, nullptr, gradients_[axis].own(patch_, part));
  }

  void find_bounds() {
    for (std::size_t i = 0; i < patch_.owned; ++i) {
      Number low = values_[static_cast<int>(i)];
      Number high = low;
      for (const int other : patch_.around(i)) {
        low = smaller(low, values_[other]);
        high = larger(high, values_[other]);
      }
      lows_.set(patch_, i, low);
      highs_.set(patch_, i, high);
    }
    // Where data flows in, no neighbour lies upstream, and a bound would cost an order.
    for (std::size_t side = 0; side < form_.is_fixed.size(); ++side) {
      if (!form_.is_fixed[side]) continue;
      for (const std::size_t i : patch_.side_points[side]) {
        lows_.set(patch_, i, -infinity);
        highs_.set(patch_, i, infinity);
      }
    }
    lows_.share(patch_);
    highs_.share(patch_);
  }

  Elements& elements_;
  const Patch& patch_;
  int axes_;
  const DriftForm& form_;
  bool has_slopes_ = false;
  Number gain_{};
  std::array<std::unique_ptr<Difference>, 3> firsts_;
  Spread<Number> values_;
  std::array<Spread<Number>, 3> gradients_;
  Spread<Number> lows_;
  Spread<Number> highs_;
};

/// For each of `Patch::neighbours`, what leaves towards it for a unit of flux, over the mass. It is
/// the opposite of what leaves the other way.
Array edge_weights(const Patch& patch, int axis) {
  Array weights(patch.neighbours.size());
  for (const Corners& cell : patch.cells) {
    const Simplex shape = patch.simplex(cell);
    for (int i = 0; i <= patch.dimension; ++i) {
      if (!patch.owns(cell[i])) continue;
      const std::span<const int> row = patch.around(cell[i]);
      for (int j = 0; j <= patch.dimension; ++j) {
        if (j == i) continue;
        weights[patch.row_starts[cell[i]] + (std::ranges::find(row, cell[j]) - row.begin())] +=
            (shape.gradient(j)[axis] - shape.gradient(i)[axis]) * shape.measure() /
            ((patch.dimension + 1) * patch.masses[cell[i]]);
      }
    }
  }
  return weights;
}

class MeshUpwind final : public Upwind {
 public:
  MeshUpwind(const Domain& domain, Elements& elements, int axes, DriftForm form)
      : domain_(domain),
        elements_(elements),
        patch_(elements.patch),
        axes_(axes),
        form_(std::move(form)) {}

  void apply(const Drift& at, double* out) override {
    sum(values_, at, nullptr, Linearisation::exact, out);
  }
  void vary(const Drift& at, const Drift& change, Linearisation kind, double* out) override {
    sum(changes_, at, &change, kind, out);
  }

  [[nodiscard]] double peclet(const Drift& at, const double* diffusion) override {
    const Spread<double>& p = values_.potential;
    if (form_.has_potential) values_.potential.fetch(patch_, at.potential, nullptr);
    double largest = 0;
    for (int i = 0; patch_.owns(i); ++i) {
      double rise = 0;
      for (const int j : patch_.around(i)) {
        rise = std::max(rise, std::abs(form_.has_potential ? p[j] - p[i]
                                                           : patch_.positions[j][form_.axis] -
                                                                 patch_.positions[i][form_.axis]));
      }
      raise_peclet(largest, std::abs(at.factor[i] * at.speed[i]) * rise, diffusion[i]);
    }
    return patch_.comm.max(largest);
  }

 private:
  template <class Number>
  struct Fields {
    EdgeValues<Number> flux;
    EdgeValues<Number> unknown;
    Spread<Number> speed{};
    Spread<Number> potential{};
  };

  /// At the middle of the edge from i to j, less the value at i.
  template <class Number>
  Number excess_flux(const Fields<Number>& fields, int i, int j, double direction) const {
    const auto& [f, u, a, p] = fields;
    const auto seen = [=](const EdgeValues<Number>& values) {
      return [&values, i, j](int side) {
        return side == 0 ? values.towards(i, j) : values.towards(j, i);
      };
    };
    if (!form_.is_affine) return upwind_flux(direction, a[i], a[j], seen(f), seen(u)) - f[i];
    // Only u is limited, so that a flow with no divergence leaves a uniform field as it is.
    const Number speed = 0.5 * (a[i] + a[j]);
    const Number middle = seen(u)(direction * value_of(speed) > 0 ? 0 : 1);
    return speed * (middle - u[i]) + 0.5 * (f[j] - f[i] - a[j] * (u[j] - u[i]));
  }

  template <class Number>
  void sum(Fields<Number>& fields, const Drift& at, const Drift* varied, Linearisation kind,
           double* out) {
    const Drift& change = varied != nullptr ? *varied : at;
    const LimiterGains gains = limiter_gains(domain_, form_, at, varied, kind);
    const bool has_slopes = kind != Linearisation::first_order;
    auto& [f, u, a, p] = fields;
    f.fetch({at.flux, at.flux_slopes}, {change.flux, change.flux_slopes},
            has_slopes && !form_.is_affine ? std::optional(gains.flux) : std::nullopt);
    u.fetch({at.unknown, at.unknown_slopes}, {change.unknown, change.unknown_slopes},
            has_slopes ? std::optional(gains.unknown) : std::nullopt);
    a.fetch(patch_, at.speed, change.speed);
    if (form_.has_potential) p.fetch(patch_, at.potential, change.potential);
    const Array& weights = prepared_weights();
    std::size_t edge = 0;
    for (int i = 0; patch_.owns(i); ++i) {
      Number total = 0;
      for (const int j : patch_.around(i)) {
        const Number weight = weights[edge++] * (form_.has_potential ? p[j] - p[i] : 1);
        const Number excess =
            excess_flux(fields, i, j, (at.factor[i] > 0) == (value_of(weight) > 0) ? -1 : 1);
        total = total + weight * (form_.has_potential ? excess + f[i] : excess);
      }
      out[i] = result_of(total);
    }
    if (!form_.has_potential) return held_back_->impose({}, change.flux, out);
    for (std::size_t side = 0; side < inflows_.size(); ++side) {
      const double* slopes = at.potential_slopes[side];
      for (std::size_t k = 0; slopes != nullptr && k < inflows_[side].size(); ++k) {
        const std::size_t i = patch_.side_points[side][k];
        out[i] +=
            inflows_[side][k] * result_of(f[static_cast<int>(i)] *
                                          entry<Number>(slopes, change.potential_slopes[side], k));
      }
    }
  }

  const Array& prepared_weights() {
    const std::size_t sides = patch_.side_points.size();
    if (form_.has_potential) {
      while (inflows_.size() < sides)
        inflows_.push_back(inflow_weights(patch_, static_cast<int>(inflows_.size())));
      return elements_.weights(Derivative::second, form_.axis);
    }
    if (!held_back_) {
      held_back_.emplace(patch_, form_.axis, GivenSlopes::BySide(sides), form_.is_shut);
      weights_ = edge_weights(patch_, form_.axis);
    }
    return weights_;
  }

  const Domain& domain_;
  Elements& elements_;
  const Patch& patch_;
  int axes_;
  DriftForm form_;
  Array weights_;
  std::optional<GivenSlopes> held_back_;
  std::vector<std::vector<double>> inflows_;
  Fields<double> values_{{elements_, axes_, form_}, {elements_, axes_, form_}};
  Fields<Dual> changes_{{elements_, axes_, form_}, {elements_, axes_, form_}};
};

}  // namespace

std::unique_ptr<Upwind> make_upwind(const Domain& domain, Elements& elements, int axes,
                                    DriftForm form) {
  return std::make_unique<MeshUpwind>(domain, elements, axes, std::move(form));
}

}  // namespace tarry::mesh
