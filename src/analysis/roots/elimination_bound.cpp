#include "analysis/roots/elimination_bound.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "algebra/combine.hpp"
#include "analysis/factors.hpp"
#include "analysis/states.hpp"
#include "core/array.hpp"
#include "core/infinity.hpp"
#include "delays/probing.hpp"

namespace tarry {
namespace {

/// The norm of L K^-1 R, where L and R have a value for each coupling, by the power method.
double norm_through(const DelaySystem& system, Factors& factors, std::span<const double> left,
                    std::span<const double> right) {
  constexpr int least_rounds = 8;
  constexpr int most_rounds = 40;
  // The estimate comes from below, and slowly where the largest singular values lie close.
  constexpr double margin = 1.1;
  const Couplings& couplings = system.couplings();
  const auto times = [&](std::span<const double> values, std::span<const double> x) {
    const std::vector<double> read = system.at_columns(x);
    std::vector<double> sums(x.size());
    for (std::size_t k = 0; k < read.size(); ++k) sums[couplings[k].row] += values[k] * read[k];
    return sums;
  };
  const auto transposed_times = [&](std::span<const double> values, std::span<const double> x) {
    std::vector<double> terms(values.size());
    for (std::size_t k = 0; k < terms.size(); ++k) terms[k] = values[k] * x[couplings[k].row];
    return system.sum_by_column(terms);
  };
  const auto normalise = [&](std::vector<double>& x) {
    const double length = std::sqrt(system.comm().sum(dot(x.data(), x.data(), x.size())));
    for (double& entry : x) entry /= length;
    return length;
  };
  std::vector<double> x(system.size());
  for (std::size_t i = 0; i < x.size(); ++i)
    x[i] = scattered(system.first_row() + static_cast<std::int64_t>(i));
  normalise(x);
  Array solved(x.size());
  double norm = 0;
  for (int round = 0; round < most_rounds; ++round) {
    if (!factors.solve(copied(times(right, x)).data(), solved.data())) return infinity;
    x = times(left, solved);
    if (normalise(x) == 0) return 0;
    if (!factors.solve(copied(transposed_times(left, x)).data(), solved.data(), true))
      return infinity;
    x = transposed_times(right, solved);
    const double last = std::exchange(norm, normalise(x));
    if (!std::isfinite(norm)) return infinity;
    if (round >= least_rounds && norm < 1.002 * last) break;
  }
  return margin * norm;
}

}  // namespace

EliminationBound::EliminationBound(const DelaySystem& system, std::span<const double> scales,
                                   const char* prefix)
    : system_(system) {
  const Couplings& couplings = system.couplings();
  std::vector<double> units(system.size());
  std::vector<double> is_free(system.size());
  for (std::size_t i = 0; i < units.size(); ++i) {
    is_free[i] = system.is_free(i) ? 1 : 0;
    units[i] = system.is_free(i) ? scales[i] : std::sqrt(system.weights()[i]);
  }
  reads_free_ = system.at_columns(is_free);
  values_ = system.at_columns(units);
  std::vector<double> readers(couplings.size());
  std::vector<double> sources(couplings.size());
  std::vector<double> is_late(couplings.size());
  std::vector<double> reads_late(system.size());
  for (std::size_t k = 0; k < couplings.size(); ++k) {
    const Coupling& term = couplings[k];
    values_[k] = units[term.row] * term.value / values_[k];
    if (term.delay > 0) {
      is_late[k] = reads_late[term.row] = 1;
    } else if (is_free[term.row] != reads_free_[k]) {
      (system.is_free(term.row) ? readers : sources)[k] = values_[k];
    }
  }
  // Two diagonal matrices, which pick entries that are not free.
  const std::vector<double> is_read_late = system.sum_by_column(is_late);
  std::vector<double> late_rows(couplings.size());
  std::vector<double> late_columns(couplings.size());
  for (std::size_t k = 0; k < couplings.size(); ++k) {
    const Coupling& term = couplings[k];
    const bool is_first =
        k == 0 || couplings[k - 1].row != term.row || couplings[k - 1].column != term.column;
    if (system.is_free(term.row) || !system.is_diagonal(term) || !is_first) continue;
    late_rows[k] = reads_late[term.row];
    late_columns[k] = std::min(is_read_late[term.row], 1.0);
  }

  const auto own_block = [&](std::span<const Coupling> terms, std::span<Complex> value) {
    if (system.is_free(terms[0].row)) value[0] = system.is_diagonal(terms[0]) ? 1 : 0;
    for (const Coupling& term : terms) {
      const auto k = static_cast<std::size_t>(&term - couplings.data());
      if (term.delay == 0 && !system.is_free(term.row) && reads_free_[k] == 0)
        value[0] += values_[k];
    }
  };
  Factors factors(system.comm(), system.assemble(1, 1, own_block), system.dimension(), prefix);
  undelayed_ = norm_through(system, factors, readers, sources);
  from_late_rows_ = norm_through(system, factors, readers, late_rows);
  to_late_columns_ = norm_through(system, factors, late_columns, sources);
  between_late_ = norm_through(system, factors, late_columns, late_rows);
}

/// Schur's bound: the root of the largest sum along a row times the largest along a column.
double EliminationBound::delayed_norm(double x, bool in_free_rows, bool in_free_columns) const {
  const Couplings& couplings = system_.couplings();
  std::vector<double> moduli(couplings.size());
  std::vector<double> rows(system_.size());
  for (std::size_t k = 0; k < moduli.size(); ++k) {
    const Coupling& term = couplings[k];
    if (term.delay == 0 || system_.is_free(term.row) != in_free_rows ||
        (reads_free_[k] != 0) != in_free_columns)
      continue;
    moduli[k] = std::abs(values_[k]) * std::exp(-x * term.delay);
    rows[term.row] += moduli[k];
  }
  const double along = largest(system_.comm(), rows);
  return std::sqrt(along * largest(system_.comm(), system_.sum_by_column(moduli)));
}

double EliminationBound::at(double x) const {
  const double readers = delayed_norm(x, true, false);
  const double sources = delayed_norm(x, false, true);
  const double own = delayed_norm(x, false, false);
  const double loop = own * between_late_;
  if (!(loop < 1)) return infinity;
  const double inwards = to_late_columns_ + between_late_ * sources;
  const double outwards = from_late_rows_ + readers * between_late_;
  const double bound = undelayed_ + from_late_rows_ * sources + readers * inwards +
                       outwards * own * inwards / (1 - loop);
  return std::isnan(bound) ? infinity : bound;
}

}  // namespace tarry
