#include "phi/reference.hpp"

#include <algorithm>
#include <cmath>

namespace tarry::test {
namespace {

using Point = std::array<std::int64_t, 3>;
using Row = std::map<std::size_t, long double>;
using Vector = std::vector<long double>;

Point point_at(const Layout& layout, std::size_t index) {
  const auto i = static_cast<std::int64_t>(index);
  return {i % layout.points[0], i / layout.points[0] % layout.points[1],
          i / layout.points[0] / layout.points[1]};
}

std::size_t index_of(const Layout& layout, const Point& point) {
  return point[0] + layout.points[0] * (point[1] + layout.points[1] * point[2]);
}

bool is_dirichlet(const Layout& layout, const BoxStructure::Unknown& unknown, const Point& point) {
  for (int axis = 0; axis < layout.dimension; ++axis) {
    for (int side = 0; side < 2; ++side) {
      if (!layout.periodic[axis] && unknown.ends[axis][side].kind == End::Kind::dirichlet &&
          point[axis] == side * layout.cells(axis)) {
        return true;
      }
    }
  }
  return false;
}

/// `row` times the second difference along `axis`.
Row differenced(const Layout& layout, const BoxStructure::Unknown& unknown, int axis,
                const Row& row) {
  const long double spacing = layout.spacing[axis];
  const std::int64_t points = layout.points[axis];
  Row result;
  for (const auto& [index, value] : row) {
    const long double weight = value / (spacing * spacing);
    result[index] -= 2 * weight;
    for (int side = 0; side < 2; ++side) {
      const int outward = 2 * side - 1;
      Point neighbour = point_at(layout, index);
      neighbour[axis] += outward;
      if (layout.periodic[axis]) {
        neighbour[axis] = (neighbour[axis] + points) % points;
      } else if (neighbour[axis] < 0 || neighbour[axis] == points) {
        neighbour[axis] -= 2L * outward;
        result[index] += 2 * spacing * unknown.ends[axis][side].robin * weight;
      }
      if (!is_dirichlet(layout, unknown, neighbour)) result[index_of(layout, neighbour)] += weight;
    }
  }
  return result;
}

/// `row` times the first difference along a periodic `axis`.
Row sloped(const Layout& layout, int axis, const Row& row) {
  Row result;
  for (const auto& [index, value] : row) {
    for (const int sign : {-1, 1}) {
      Point neighbour = point_at(layout, index);
      neighbour[axis] = (neighbour[axis] + sign + layout.points[axis]) % layout.points[axis];
      result[index_of(layout, neighbour)] += sign * value / (2 * layout.spacing[axis]);
    }
  }
  return result;
}

/// exp(matrix) * y by many short Taylor steps.
Vector flow_by_steps(const Rows& matrix, Vector y, long double norm) {
  struct Entry {
    std::size_t row;
    std::size_t column;
    long double value;
  };
  const int steps = static_cast<int>(norm / 4) + 1;
  std::vector<Entry> entries;
  for (std::size_t i = 0; i < matrix.size(); ++i) {
    for (const auto& [j, value] : matrix[i]) entries.push_back({i, j, value / steps});
  }
  Vector next(y.size());
  for (int step = 0; step < steps; ++step) {
    Vector term = y;
    for (int degree = 1; degree <= 34; ++degree) {
      std::ranges::fill(next, 0);
      for (const Entry& entry : entries) next[entry.row] += entry.value * term[entry.column];
      for (std::size_t i = 0; i < y.size(); ++i) y[i] += term[i] = next[i] / degree;
    }
  }
  return y;
}

/// exp(matrix) * y by scaling and squaring exp - I, for small stiff matrices.
Vector flow_by_squaring(const Rows& matrix, const Vector& y, long double norm) {
  const std::size_t n = y.size();
  const auto product = [n](const Vector& a, const Vector& b) {
    Vector c(n * n);
    for (std::size_t i = 0; i < n * n; ++i) {
      for (std::size_t k = 0; k < n; ++k) c[i] += a[i / n * n + k] * b[k * n + i % n];
    }
    return c;
  };
  const int squarings = std::ilogb(norm) + 5;
  Vector scaled(n * n);
  for (std::size_t i = 0; i < n; ++i) {
    for (const auto& [j, value] : matrix[i]) scaled[i * n + j] = std::ldexp(value, -squarings);
  }
  Vector change = scaled;
  Vector term = scaled;
  for (int degree = 2; degree <= 12; ++degree) {
    term = product(term, scaled);
    for (std::size_t i = 0; i < n * n; ++i) change[i] += term[i] /= degree;
  }
  for (int k = 0; k < squarings; ++k) {
    const Vector square = product(change, change);
    for (std::size_t i = 0; i < n * n; ++i) change[i] = 2 * change[i] + square[i];
  }
  Vector result = y;
  for (std::size_t i = 0; i < n * n; ++i) result[i / n] += change[i] * y[i % n];
  return result;
}

}  // namespace

Rows stencil_matrix(const BoxStructure& structure) {
  const Layout& layout = structure.layout;
  const std::size_t count = structure.unknowns.size();
  Rows matrix(layout.global_points() * count);
  for (std::size_t i = 0; i < matrix.size(); ++i) {
    const BoxStructure::Unknown& unknown = structure.unknowns[i % count];
    if (is_dirichlet(layout, unknown, point_at(layout, i / count))) continue;
    std::vector<CrossTerm> terms = unknown.cross_terms;
    for (const Monomial& term : unknown.terms) terms.push_back({i % count, term, {}});
    for (const auto& [column, term, slopes] : terms) {
      Row row{{i / count, term.coefficient}};
      for (int axis = 0; axis < 3; ++axis) {
        for (int p = 0; p < term.power[axis]; ++p) row = differenced(layout, unknown, axis, row);
        for (int p = 0; p < slopes[axis]; ++p) row = sloped(layout, axis, row);
      }
      for (const auto& [point, value] : row) matrix[i][point * count + column] += value;
    }
  }
  return matrix;
}

std::vector<bool> dirichlet_entries(const BoxStructure& structure) {
  std::vector<bool> fixed;
  for (std::int64_t i = 0; i < structure.layout.global_points(); ++i) {
    for (const BoxStructure::Unknown& unknown : structure.unknowns) {
      fixed.push_back(is_dirichlet(structure.layout, unknown, point_at(structure.layout, i)));
    }
  }
  return fixed;
}

std::vector<double> exact_combination(const Rows& matrix, double h,
                                      std::span<const PhiTerm> terms) {
  // Entry n + j - 1 holds t^(j-1) / (j-1)!, which forces the others through b_j.
  const std::size_t n = matrix.size();
  Rows augmented(n + max_phi);
  Vector start(n + max_phi);
  long double norm = 2;
  for (std::size_t i = 0; i < n; ++i) {
    long double sum = 0;
    for (const auto& [j, value] : matrix[i]) sum += std::abs(augmented[i][j] = h * value);
    norm = std::max(norm, sum);
    for (const PhiTerm& term : terms) {
      const long double entry = term.modes[i];
      start[i] += term.weights[0] * entry;
      for (int j = 1; j <= max_phi; ++j) {
        if (term.weights[j] != 0) augmented[i][n + j - 1] += term.weights[j] * entry;
      }
    }
  }
  start[n] = 1;
  for (std::size_t j = 1; j < max_phi; ++j) augmented[n + j][n + j - 1] = 1;
  const Vector end = norm > 100 && n <= 40 ? flow_by_squaring(augmented, start, norm)
                                           : flow_by_steps(augmented, start, norm);
  return {end.begin(), end.end() - max_phi};
}

long double exact_phi(int j, long double z) {
  if (j == 0) return std::exp(z);
  long double inverse_factorial = 1;
  for (int k = 2; k < j; ++k) inverse_factorial /= k;
  if (std::abs(z) > 5) return (exact_phi(j - 1, z) - inverse_factorial) / z;
  long double term = inverse_factorial / j;
  long double sum = 0;
  for (int k = 1; k < 50; ++k) {
    sum += term;
    term *= z / (j + k);
  }
  return sum;
}

}  // namespace tarry::test
