#include "space/mesh/elements.hpp"

#include <algorithm>
#include <optional>

#include "core/log.hpp"
#include "space/mesh/boundary_terms.hpp"

namespace tarry::mesh {
namespace {

Array weights_by_row(const Patch& patch, Derivative kind, int axis) {
  Array weights(patch.neighbours.size());
  for (const Corners& cell : patch.cells) {
    const Simplex shape = patch.simplex(cell);
    for (int i = 0; i <= patch.dimension; ++i) {
      if (!patch.owns(cell[i])) continue;
      const std::span<const int> row = patch.around(cell[i]);
      for (int j = 0; j <= patch.dimension; ++j) {
        if (j == i) continue;
        const double mean = kind == Derivative::first
                                ? shape.gradient(j)[axis] / (patch.dimension + 1)
                                : -along(axis, shape.gradient(i), shape.gradient(j));
        weights[patch.row_starts[cell[i]] + (std::ranges::find(row, cell[j]) - row.begin())] +=
            mean * shape.measure() / patch.masses[cell[i]];
      }
    }
  }
  return weights;
}

/// They include the division that makes the sum of a coefficient over the corners its mean.
Array weights_by_cell(const Patch& patch, int axis) {
  const int corners = patch.dimension + 1;
  Array weights(patch.cells.size() * patch.dimension * corners / 2);
  double* next = weights.data();
  for (const Corners& cell : patch.cells) {
    const Simplex shape = patch.simplex(cell);
    for (int i = 0; i < corners; ++i) {
      for (int j = 0; j < i; ++j)
        *next++ = -along(axis, shape.gradient(i), shape.gradient(j)) * shape.measure() / corners;
    }
  }
  return weights;
}

void apply_rows(const Patch& patch, const double* weights, const double* e, double* out) {
  if (patch.owned > 0) log_flops(3 * patch.row_starts[patch.owned]);
  const int* neighbours = patch.neighbours.data();
  for (std::size_t i = 0, k = 0; i < patch.owned; ++i) {
    double sum = 0;
    for (const std::size_t end = patch.row_starts[i + 1]; k < end; ++k)
      sum += weights[k] * (e[neighbours[k]] - e[i]);
    out[i] = sum;
  }
}

/// `at_corner` gives the coefficient at a corner of a cell.
template <int Count, class AtCorner>
void add_flows(std::span<const Corners> cells, const double* weights, const double* e,
               AtCorner at_corner, double* sums) {
  log_flops(cells.size() * Count * (2 * Count + 1));
  for (const Corners& cell : cells) {
    double coefficient = 0;
    std::array<double, Count> inflows{};
#pragma GCC unroll 4
    for (int i = 0; i < Count; ++i) {
      coefficient += at_corner(cell, i);
#pragma GCC unroll 4
      for (int j = 0; j < i; ++j) {
        const double flow = *weights++ * (e[cell[j]] - e[cell[i]]);
        inflows[i] += flow;
        inflows[j] -= flow;
      }
    }
#pragma GCC unroll 4
    for (int i = 0; i < Count; ++i) sums[cell[i]] += coefficient * inflows[i];
  }
}

class MeshDifference final : public Difference {
 public:
  MeshDifference(Elements& elements, Derivative kind, int axis)
      : elements_(elements),
        patch_(elements.patch),
        kind_(kind),
        axis_(axis),
        slopes_(patch_.side_points.size()),
        is_shut_(slopes_.size()) {}

  [[nodiscard]] bool uses(int /*side*/) const override { return true; }
  [[nodiscard]] double* give_slopes(int side) override {
    slopes_[side].resize(patch_.side_points[side].size());
    return slopes_[side].data();
  }
  void shut(int side) override { is_shut_[side] = true; }

  void apply(const double* operand, const double* coefficient, double* out) override {
    const double* weights = elements_.weights(kind_, axis_).data();
    const double* e = patch_.with_ghosts(operand, elements_.operand_room);
    const double* a = nullptr;
    if (kind_ == Derivative::flux) {
      a = patch_.with_ghosts(coefficient, elements_.coefficient_room);
      Array& sums = elements_.flow_sums;
      if (sums.size() != patch_.positions.size()) sums = Array(patch_.positions.size());
      std::ranges::fill(sums, 0.0);
      if (patch_.dimension == 2) {
        add_all_flows<3>(weights, e, a, sums.data());
      } else {
        add_all_flows<4>(weights, e, a, sums.data());
      }
      for (std::size_t i = 0; i < patch_.owned; ++i) out[i] = sums[i] / patch_.masses[i];
    } else {
      apply_rows(patch_, weights, e, out);
    }
    if (kind_ != Derivative::first) return add_inflows(e, a, out);
    if (!given_) given_.emplace(patch_, axis_, slopes_, is_shut_);
    given_->impose(slopes_, e, out);
  }

 private:
  template <int Count>
  void add_all_flows(const double* weights, const double* e, const double* a, double* sums) const {
    std::size_t done = 0;
    const auto add_until = [&](std::size_t end, auto at_corner) {
      add_flows<Count>(std::span(patch_.cells).subspan(done, end - done),
                       weights + done * Count * (Count - 1) / 2, e, at_corner, sums);
      done = end;
    };
    const auto at_vertex = [a](const Corners& cell, int i) { return a[cell[i]]; };
    for (std::size_t k = 0; layers_ != nullptr && k < layers_->means.size(); k += Count) {
      const std::size_t cell = layers_->means[k].target;
      if (cell >= patch_.cells.size()) break;
      add_until(cell, at_vertex);
      add_until(cell + 1, [means = means_ + k](const Corners&, int i) { return means[i]; });
    }
    add_until(patch_.cells.size(), at_vertex);
  }

  /// The coefficient at the corners of a facet, as seen from its cell.
  [[nodiscard]] std::array<double, 3> on_facet(const Patch::Facet& facet, const double* a) const {
    const std::array nodal{a[facet.cell[0]], a[facet.cell[1]], a[facet.cell[2]]};
    if (layers_ == nullptr) return nodal;
    const std::size_t target = patch_.cells.size() + (&facet - patch_.facets.data());
    const auto found = std::ranges::lower_bound(layers_->means, target, {}, &Layers::Mean::target);
    if (found == layers_->means.end() || found->target != target) return nodal;
    const double* means = means_ + (found - layers_->means.begin());
    return {means[0], means[1], means[2]};
  }

  /// The slope is lumped, so a Robin condition adds only to the diagonal. The coefficient is not.
  void add_inflows(const double* e, const double* a, double* out) {
    if (inflows_.empty()) {
      for (const Patch::Facet& facet : patch_.facets) {
        if (!is_shut_[facet.side])
          inflows_.emplace_back(patch_, facet, axis_, !slopes_[facet.side].empty());
      }
    }
    const int corners = patch_.dimension;
    for (const Inflow& inflow : inflows_) {
      const auto& [cell, side, places] = *inflow.facet;
      const double from_corners = inflow.from_corners(patch_.dimension, e);
      double total = 0;
      const auto at = a != nullptr ? on_facet(*inflow.facet, a) : std::array<double, 3>{};
      for (int k = 0; k < corners; ++k) total += at[k];
      for (int k = 0; k < corners; ++k) {
        if (!patch_.owns(cell[k])) continue;
        const double given = slopes_[side].empty() ? 0 : inflow.of_slope * slopes_[side][places[k]];
        const double factor = a != nullptr ? (total + at[k]) / (corners + 1) : 1;
        out[cell[k]] +=
            factor * (given + from_corners) * inflow.measure / (corners * patch_.masses[cell[k]]);
      }
    }
  }

  Elements& elements_;
  const Patch& patch_;
  Derivative kind_;
  int axis_;
  GivenSlopes::BySide slopes_;
  std::vector<bool> is_shut_;
  std::optional<GivenSlopes> given_;
  std::vector<Inflow> inflows_;
};

/// At each point of a side, the mean over the facets there. It leaves the other points alone.
class OutwardSlope final : public Difference {
 public:
  OutwardSlope(Elements& elements, int side)
      : elements_(elements), points_(elements.patch.side_points[side]), measures_(points_.size()) {
    const Patch& patch = elements.patch;
    for (const Patch::Facet& facet : patch.facets) {
      if (facet.side != side) continue;
      const Inflow& inflow = inflows_.emplace_back(patch, facet, -1, false);
      for (int k = 0; k < patch.dimension; ++k) {
        if (patch.owns(facet.cell[k])) measures_[facet.places[k]] += inflow.measure;
      }
    }
  }

  [[nodiscard]] bool uses(int /*side*/) const override { return false; }
  [[nodiscard]] double* give_slopes(int /*side*/) override { return nullptr; }
  void shut(int /*side*/) override {}

  void apply(const double* operand, const double* /*coefficient*/, double* out) override {
    const Patch& patch = elements_.patch;
    const double* e = patch.with_ghosts(operand, elements_.operand_room);
    for (const std::size_t point : points_) out[point] = 0;
    for (const Inflow& inflow : inflows_) {
      const auto& [cell, side, places] = *inflow.facet;
      const double flow = inflow.measure * inflow.from_corners(patch.dimension, e);
      for (int k = 0; k < patch.dimension; ++k) {
        if (patch.owns(cell[k])) out[cell[k]] += flow / measures_[places[k]];
      }
    }
  }

 private:
  Elements& elements_;
  std::span<const std::size_t> points_;
  std::vector<double> measures_;
  std::vector<Inflow> inflows_;
};

}  // namespace

std::unique_ptr<Difference> Elements::difference(Derivative kind, int axis) {
  if (kind == Derivative::outward) return std::make_unique<OutwardSlope>(*this, axis);
  return std::make_unique<MeshDifference>(*this, kind, axis);
}

const Array& Elements::weights(Derivative kind, int axis) {
  const auto [entry, is_new] = weights_.try_emplace({kind, axis});
  if (is_new)
    entry->second =
        kind == Derivative::flux ? weights_by_cell(patch, axis) : weights_by_row(patch, kind, axis);
  return entry->second;
}

}  // namespace tarry::mesh
