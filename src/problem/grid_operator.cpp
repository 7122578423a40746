#include "problem/grid_operator.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <petscdmda.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>
#include <utility>

#include <tarry/error.hpp>

#include "core/array.hpp"
#include "core/scramble.hpp"

namespace tarry {
namespace {

/// Two ways to write and sum a row agree to this part of the sum of its magnitudes.
constexpr double rounding_of_a_row = 32 * std::numeric_limits<double>::epsilon();
/// The transforms are written for axes that have two cells or more.
constexpr std::int64_t fewest_points_to_transform = 3;

void require_coefficient(double value) {
  if (!std::isfinite(value))
    throw InputError(fmt::format("the linear part has the coefficient {}", value));
}

void require_sides(const Layout& box, std::size_t number, const LinearPart::Component& component) {
  for (int side = 0; side < 2 * box.dimension; ++side) {
    const std::string place = fmt::format("the {} {} side of component {} of the linear part",
                                          side % 2 == 0 ? "low" : "high", "xyz"[side / 2], number);
    const bool is_periodic = component.sides[side] == LinearPart::Side::periodic;
    if (is_periodic && !box.periodic[side / 2])
      throw InputError(place + " must be dirichlet or neumann, since the DMDA is not periodic");
    if (!is_periodic && box.periodic[side / 2])
      throw InputError(place + " must be periodic, as the DMDA is");
    require_coefficient(component.robin[side]);
    if (component.robin[side] != 0 && component.sides[side] != LinearPart::Side::neumann)
      throw InputError(place + " has a Robin coefficient, and is not neumann");
  }
}

/// From 1 to 2 in size, and with no pattern. Any rank can tell it for any point.
double probe_value(const Layout& box, const GridOperator::Point& point) {
  std::int64_t number = 0;
  for (int axis = 2; axis >= 0; --axis) {
    const std::int64_t points = box.points[axis];
    const std::int64_t wrapped = point[axis] < 0 ? points - 1 : point[axis];
    number = number * points + (wrapped == points ? 0 : wrapped);
  }
  const std::uint64_t bits = scramble(static_cast<std::uint64_t>(number));
  const double size = 1 + static_cast<double>(bits >> 12U) * std::numeric_limits<double>::epsilon();
  return (bits & 1U) == 0 ? size : -size;
}

std::string component_name(const StateLayout& layout, std::size_t component) {
  return layout.names().empty() ? fmt::format("component {}", component)
                                : layout.names()[component];
}

}  // namespace

GridOperator::GridOperator(Layout box, std::size_t components, LinearPart part)
    : box_(std::move(box)), components_(std::move(part.components)), rows_(components) {
  if (components_.size() != components) {
    throw InputError(fmt::format("the DMDA has {} components, and the linear part describes {}",
                                 components, components_.size()));
  }
  for (int axis = 0; axis < box_.dimension; ++axis) {
    const double spacing = box_.spacing[axis] = part.spacing[axis];
    if (!(spacing > 0) || !std::isnormal(spacing * spacing)) {
      throw InputError(fmt::format("the linear part needs a spacing above zero along {}, not {}",
                                   "xyz"[axis], spacing));
    }
    box_.length[axis] = spacing * static_cast<double>(box_.cells(axis));
  }
  std::vector<Term> terms;
  for (std::size_t own = 0; own < components; ++own) {
    require_sides(box_, own, components_[own]);
    terms.push_back({own, own, -components_[own].decay, components_[own].diffusion});
  }
  terms.insert(terms.end(), part.couplings.begin(), part.couplings.end());
  for (const Term& term : terms) {
    if (std::max(term.row, term.column) >= components) {
      throw InputError(fmt::format("the linear part couples components {} and {}, of {} in all",
                                   term.row, term.column, components));
    }
    std::vector<Term>& row = rows_[term.row];
    const auto found = std::ranges::find(row, term.column, &Term::column);
    Term& sum = found != row.end() ? *found : row.emplace_back(Term{term.row, term.column});
    require_coefficient(sum.rate += term.rate);
    for (int axis = 0; axis < box_.dimension; ++axis) {
      require_coefficient(sum.diffusion[axis] += term.diffusion[axis]);
      if (sum.diffusion[axis] != 0 && box_.cells(axis) == 0) {
        throw InputError(fmt::format(
            "the linear part has a diffusion along {}, where the DMDA has one point", "xyz"[axis]));
      }
    }
  }
}

bool GridOperator::is_on_dirichlet_side(const Point& point, std::size_t component) const {
  for (int side = 0; side < 2 * box_.dimension; ++side) {
    if (components_[component].sides[side] == LinearPart::Side::dirichlet &&
        is_on_side(box_, point, side))
      return true;
  }
  return false;
}

template <class Visit>
void GridOperator::for_each_weight(const Point& point, const Term& term, const Visit& visit) const {
  visit(point, term.rate);
  for (int axis = 0; axis < box_.dimension; ++axis) {
    if (term.diffusion[axis] == 0) continue;
    const double spacing = box_.spacing[axis];
    const double weight = term.diffusion[axis] / (spacing * spacing);
    visit(point, -2 * weight);
    for (const int side : {2 * axis, 2 * axis + 1}) {
      const bool mirrors = is_on_side(box_, point, side);
      Point neighbour = point;
      neighbour[axis] += (side % 2 == 1) != mirrors ? 1 : -1;
      visit(neighbour, weight);
      if (mirrors) visit(point, 2 * spacing * components_[term.column].robin[side] * weight);
    }
  }
}

std::vector<std::size_t> GridOperator::dirichlet_entries() const {
  const EntryOrder order(rows_.size());
  std::vector<std::size_t> entries;
  for_each_point(box_, [&](const Point& point, std::size_t number) {
    for (std::size_t component = 0; component < rows_.size(); ++component) {
      if (is_on_dirichlet_side(point, component)) entries.push_back(order.entry(number, component));
    }
  });
  return entries;
}

Owned<Mat> GridOperator::assemble(DM dmda) const {
  const auto block = static_cast<PetscInt>(rows_.size());
  const auto size = static_cast<PetscInt>(box_.local_points()) * block;
  std::vector<PetscInt> own;
  std::vector<PetscInt> foreign;
  std::vector<PetscInt> widths;
  for (const std::vector<Term>& row : rows_) {
    PetscInt& width = widths.emplace_back(0);
    for (const Term& term : row)
      width += 7 - 2 * static_cast<PetscInt>(std::ranges::count(term.diffusion, 0.0));
  }
  const std::int64_t others = box_.global_points() * block - size;
  for_each_point(box_, [&](const Point& point, std::size_t) {
    bool is_inner = true;
    for (int axis = 0; axis < box_.dimension; ++axis) {
      const std::int64_t place = point[axis] - box_.first[axis];
      is_inner = is_inner && place > 0 && place < box_.count[axis] - 1;
    }
    for (const PetscInt width : widths) {
      own.push_back(std::min(width, size));
      foreign.push_back(is_inner ? 0
                                 : static_cast<PetscInt>(std::min<std::int64_t>(width, others)));
    }
  });

  Owned<Mat> matrix;
  check(MatCreate(PetscObjectComm(reinterpret_cast<PetscObject>(dmda)), matrix.out()));
  check(MatSetSizes(matrix.get(), size, size, PETSC_DETERMINE, PETSC_DETERMINE));
  check(MatSetBlockSize(matrix.get(), block));
  check(MatSetType(matrix.get(), MATAIJ));
  check(MatSeqAIJSetPreallocation(matrix.get(), 0, own.data()));
  check(MatMPIAIJSetPreallocation(matrix.get(), 0, own.data(), 0, foreign.data()));
  ISLocalToGlobalMapping mapping = nullptr;
  check(DMGetLocalToGlobalMapping(dmda, &mapping));
  check(MatSetLocalToGlobalMapping(matrix.get(), mapping, mapping));

  DMDALocalInfo info;
  check(DMDAGetLocalInfo(dmda, &info));
  const auto ghosted = [&](const Point& point, std::size_t component) {
    const std::int64_t line = (point[2] - info.gzs) * info.gym + point[1] - info.gys;
    return static_cast<PetscInt>(line * info.gxm + point[0] - info.gxs) * block +
           static_cast<PetscInt>(component);
  };
  std::vector<PetscInt> columns;
  std::vector<double> values;
  for_each_point(box_, [&](const Point& point, std::size_t) {
    for (std::size_t component = 0; component < rows_.size(); ++component) {
      // A shift needs every entry of the diagonal.
      const PetscInt row = ghosted(point, component);
      columns.assign(1, row);
      values.assign(1, 0);
      for (const Term& term : rows_[component]) {
        if (is_on_dirichlet_side(point, component)) break;
        for_each_weight(point, term, [&](const Point& read, double weight) {
          const PetscInt column = ghosted(read, term.column);
          if (column == row) {
            values[0] += weight;
          } else {
            columns.push_back(column);
            values.push_back(weight);
          }
        });
      }
      check(MatSetValuesLocal(matrix.get(), 1, &row, static_cast<PetscInt>(columns.size()),
                              columns.data(), values.data(), ADD_VALUES));
    }
  });
  check(MatAssemblyBegin(matrix.get(), MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix.get(), MAT_FINAL_ASSEMBLY));
  return matrix;
}

std::string GridOperator::first_difference(const Comm& comm, const StateLayout& layout, Mat matrix,
                                           bool reads_sides) const {
  const std::vector<double> mass = layout.free_diagonal();
  Array probe(layout.size());
  Array product(layout.size());
  ArrayVec in(comm, layout.size());
  ArrayVec out(comm, layout.size());
  std::string difference;
  // Components have units of their own, so a small coupling must not hide behind a large term.
  for (std::size_t column = 0; column < rows_.size(); ++column) {
    const auto value_at = [&](const Point& point) {
      return reads_sides || !is_on_dirichlet_side(point, column) ? probe_value(box_, point) : 0;
    };
    std::ranges::fill(probe, 0.0);
    for_each_point(box_, [&](const Point& point, std::size_t number) {
      probe[layout.entry(number, column)] = value_at(point);
    });
    check(MatMult(matrix, in.on(probe.data()), out.on(product.data())));
    for (std::size_t row = 0; row < rows_.size(); ++row) {
      const auto term = std::ranges::find(rows_[row], column, &Term::column);
      for_each_point(box_, [&](const Point& point, std::size_t number) {
        const std::size_t entry = layout.entry(number, row);
        if (mass[entry] == 0 || !difference.empty()) return;
        double sum = 0;
        double magnitude = 0;
        if (term != rows_[row].end()) {
          for_each_weight(point, *term, [&](const Point& read, double weight) {
            const double part = weight * value_at(read);
            sum += part;
            magnitude += std::abs(part);
          });
        }
        if (std::abs(product[entry] - sum) <= rounding_of_a_row * magnitude) return;
        difference = fmt::format("where {} at point ({}) reads {}", component_name(layout, row),
                                 fmt::join(point.begin(), point.begin() + box_.dimension, ", "),
                                 component_name(layout, column));
      });
    }
    const int first = comm.first_rank_with(!difference.empty());
    if (first == comm.size()) continue;
    comm.broadcast(difference, first);
    break;
  }
  return difference;
}

BoxStructure GridOperator::structure() const {
  BoxStructure structure{box_, std::vector<BoxStructure::Unknown>(rows_.size())};
  for (std::size_t row = 0; row < rows_.size(); ++row) {
    BoxStructure::Unknown& unknown = structure.unknowns[row];
    for (int side = 0; side < 2 * box_.dimension; ++side) {
      const bool is_fixed = components_[row].sides[side] == LinearPart::Side::dirichlet;
      unknown.ends[side / 2][side % 2] = {is_fixed ? End::Kind::dirichlet : End::Kind::neumann,
                                          components_[row].robin[side]};
    }
    for (const Term& term : rows_[row]) {
      const auto add = [&](const Monomial& monomial) {
        if (monomial.coefficient == 0) return;
        if (term.column == row) return unknown.terms.push_back(monomial);
        unknown.cross_terms.push_back({term.column, monomial, {}});
      };
      add({term.rate, {}});
      for (int axis = 0; axis < box_.dimension; ++axis) {
        Monomial difference{term.diffusion[axis], {}};
        difference.power[axis] = 1;
        add(difference);
      }
    }
  }
  return structure;
}

void GridOperator::describe(const StateLayout& layout, Operator& linear) const {
  linear.is_banded = box_.dimension == 1 && !box_.periodic[0];
  linear.weigh = [box = box_, order = layout.order()](std::span<double> weights) {
    for_each_point(box, [&](const Point& point, std::size_t number) {
      double weight = 1;
      for (int side = 0; side < 2 * box.dimension; ++side)
        weight *= is_on_side(box, point, side) ? 0.5 : 1;
      for (std::size_t component = 0; component < order.components(); ++component)
        weights[order.entry(number, component)] = weight;
    });
  };

  const std::vector<double> mass = layout.free_diagonal();
  if (linear.comm.any(std::ranges::count(mass, 0.0) != std::ssize(dirichlet_entries()))) {
    linear.obstacle = "the Dirichlet entries are not whole sides of the grid";
    return;
  }
  for (int axis = 0; axis < box_.dimension; ++axis) {
    if (box_.points[axis] >= fewest_points_to_transform) continue;
    linear.obstacle = fmt::format("the grid has too few points along {}", "xyz"[axis]);
    return;
  }
  for (const std::vector<Term>& row : rows_) {
    for (const Term& term : row) {
      const LinearPart::Component& own = components_[term.row];
      const LinearPart::Component& read = components_[term.column];
      for (int side = 0; side < 2 * box_.dimension; ++side) {
        if (own.sides[side] == read.sides[side] && own.robin[side] == read.robin[side]) continue;
        linear.obstacle =
            fmt::format("the linear part couples {} and {}, whose sides differ",
                        component_name(layout, term.row), component_name(layout, term.column));
        return;
      }
    }
  }
  linear.obstacle.clear();
  linear.structure = structure();
}

}  // namespace tarry
