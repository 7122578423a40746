#include "analysis/imex/imex_system.hpp"

#include <algorithm>
#include <cmath>

#include <tarry/error.hpp>

#include "core/infinity.hpp"
#include "core/numbering.hpp"
#include "delays/couplings.hpp"
#include "delays/probing.hpp"

namespace tarry {
namespace {

/// The entries of a matrix on states, with the columns of `system`.
Couplings renumbered(const DelaySystem& system, Mat matrix) {
  const Ownership states(system.comm(), system.state_size());
  const Ownership systems(system.comm(), system.size());
  Couplings entries = entries_of(matrix);
  for (Coupling& entry : entries) {
    const int owner = states.owner(entry.column);
    entry.column += systems.first(owner) - states.first(owner);
  }
  merge(entries);
  return entries;
}

double norm_bound(Mat matrix) {
  double rows = 0;
  double columns = 0;
  check(MatNorm(matrix, NORM_INFINITY, &rows));
  Owned<Mat> transposed;
  check(MatTranspose(matrix, MAT_INITIAL_MATRIX, transposed.out()));
  check(MatNorm(transposed.get(), NORM_INFINITY, &columns));
  return std::sqrt(rows * columns);
}

const double* parts_of(const Mode& x) {
  static constexpr double nothing = 0;
  return x.empty() ? &nothing : reinterpret_cast<const double*>(x.data());
}

}  // namespace

ImexSystem::ImexSystem(const DelaySystem& system, Mat linear)
    : system_(system),
      in_(system.comm(), 2 * system.size()),
      out_(system.comm(), 2 * system.size()) {
  if (system.is_neutral())
    throw InputError("the step bounds of IMEX BDF do not hold for an equation with neutral terms");
  Couplings stiff = renumbered(system, linear);
  for (Coupling& entry : stiff) entry.value = -entry.value;
  add_stages(stiff);
  stiff_norm_ = norm_bound(scaled_matrix(stiff).get());
  for (std::size_t row = 0; row < system.size(); ++row) {
    stiff.push_back({row, system.first_row() + static_cast<std::int64_t>(row), 0,
                     system.is_free(row) ? 0 : stiff_norm_});
    free_entries_ += system.is_free(row) ? 1 : 0;
  }
  free_entries_ = std::llround(system.comm().sum(static_cast<double>(free_entries_)));
  stiff_ = scaled_matrix(stiff);
  follow({}, 0, scattered_mode());
  std::ranges::sort(terms_, {}, &Term::delay);
}

Owned<Mat> ImexSystem::scaled_matrix(const Couplings& entries) {
  std::vector<PetscInt> rows;
  std::vector<PetscInt> columns;
  std::vector<double> values;
  for (const Coupling& entry : entries) {
    for (const int part : {0, 1}) {
      rows.push_back(static_cast<PetscInt>(
          2 * (system_.first_row() + static_cast<std::int64_t>(entry.row)) + part));
      columns.push_back(static_cast<PetscInt>(2 * entry.column + part));
      values.push_back(entry.value);
    }
  }
  const auto size = static_cast<PetscInt>(2 * system_.size());
  Owned<Mat> matrix;
  check(MatCreate(system_.comm().get(), matrix.out()));
  check(MatSetSizes(matrix.get(), size, size, PETSC_DETERMINE, PETSC_DETERMINE));
  check(MatSetType(matrix.get(), MATAIJ));
  check(MatSetPreallocationCOO(matrix.get(), std::ssize(rows), rows.data(), columns.data()));
  check(MatSetValuesCOO(matrix.get(), values.data(), INSERT_VALUES));
  Array left(2 * system_.size());
  Array right(left.size());
  for (std::size_t k = 0; k < left.size(); ++k) {
    left[k] = std::sqrt(system_.weights()[k / 2]);
    right[k] = 1 / left[k];
  }
  check(MatDiagonalScale(matrix.get(), in_.on(left.data()), out_.on(right.data())));
  return matrix;
}

void ImexSystem::add_stages(const Couplings& stiff) {
  // The data of a Dirichlet entry that reads nothing would only swell the norm.
  Array is_live(2 * system_.size());
  for (const Coupling& term : system_.couplings()) {
    if (system_.is_free(term.row) || term.delay > 0 || !system_.is_diagonal(term))
      is_live[2 * term.row] = is_live[2 * term.row + 1] = 1;
  }
  for (double delay = 0; std::isfinite(delay);) {
    Couplings entries;
    double next = infinity;
    for (Coupling term : system_.couplings()) {
      if (term.delay > delay) next = std::min(next, term.delay);
      if (term.delay != delay) continue;
      if (delay == 0 && !system_.is_free(term.row) && system_.is_diagonal(term)) continue;
      entries.push_back(term);
    }
    if (delay == 0) {
      std::vector<double> sizes(system_.size());
      for (const Coupling& entry : stiff) sizes[entry.row] += std::abs(entry.value);
      entries.insert(entries.end(), stiff.begin(), stiff.end());
      merge(entries);
      std::erase_if(entries, [&](const Coupling& entry) {
        return std::abs(entry.value) <= 2e-15 * sizes[entry.row];
      });
    }
    const Owned<Mat> matrix = scaled_matrix(entries);
    check(MatDiagonalScale(matrix.get(), nullptr, in_.on(is_live.data())));
    stages_.push_back({delay, matrix, norm_bound(matrix.get())});
    delay = -system_.comm().max(-next);
  }
}

void ImexSystem::follow(std::vector<std::size_t> chain, double delay, const Mode& x) {
  chain.push_back(0);
  for (std::size_t stage = 0; stage < stages_.size(); ++stage) {
    chain.back() = stage;
    const double total = delay + stages_[stage].delay;
    Mode arrived = multiply(stages_[stage].matrix.get(), x);
    Mode passing = arrived;
    if (system_.comm().any(keep(true, arrived))) {
      auto term = std::ranges::find(terms_, total, &Term::delay);
      if (term == terms_.end()) term = terms_.insert(term, {total, {}});
      term->chains.push_back(chain);
    }
    if (system_.comm().any(keep(false, passing))) follow(chain, total, passing);
  }
}

Mode ImexSystem::multiply(Mat matrix, const Mode& x, bool is_transposed) {
  Mode y(x.size());
  check((is_transposed ? MatMultTranspose : MatMult)(matrix, in_.on(parts_of(x)),
                                                     out_.on(parts_of(y))));
  return y;
}

bool ImexSystem::keep(bool free, Mode& x) const {
  bool has_any = false;
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (system_.is_free(i) != free) x[i] = 0;
    has_any = has_any || x[i] != 0.0;
  }
  return has_any;
}

Mode ImexSystem::scattered_mode() const {
  Mode x(system_.size());
  for (std::size_t i = 0; i < x.size(); ++i)
    x[i] = scattered(system_.first_row() + static_cast<std::int64_t>(i));
  keep(true, x);
  return x;
}

double ImexSystem::length(const Mode& x) const { return std::sqrt(system_.dot(x, x).real()); }

double ImexSystem::explicit_norm() const {
  double sum = 0;
  for (const Term& term : terms_) {
    for (const std::vector<std::size_t>& chain : term.chains) {
      double product = 1;
      for (const std::size_t stage : chain) product *= stages_[stage].norm;
      sum += product;
    }
  }
  return sum;
}

Mode ImexSystem::apply_stiff(const Mode& x) { return multiply(stiff_.get(), x); }

Mode ImexSystem::apply(std::size_t term, const Mode& x, bool is_transposed) {
  Mode sum(x.size());
  for (const std::vector<std::size_t>& chain : terms_[term].chains) {
    Mode y = x;
    for (std::size_t k = 0; k < chain.size(); ++k) {
      keep(k == 0, y);
      y = multiply(stages_[chain[is_transposed ? chain.size() - 1 - k : k]].matrix.get(), y,
                   is_transposed);
    }
    for (std::size_t i = 0; i < y.size(); ++i) sum[i] += y[i];
  }
  keep(true, sum);
  return sum;
}

bool ImexSystem::is_symmetric() {
  const Mode x = scattered_mode();
  Mode gap = apply_stiff(x);
  const Mode other = multiply(stiff_.get(), x, true);
  for (std::size_t i = 0; i < gap.size(); ++i) gap[i] -= other[i];
  return length(gap) <= 1e-14 * stiff_norm_ * length(x);
}

bool ImexSystem::commutes() {
  const Mode x = scattered_mode();
  for (std::size_t term = 0; term < terms(); ++term) {
    const Mode delayed = apply(term, x);
    Mode gap = apply_stiff(delayed);
    const Mode other = apply(term, apply_stiff(x));
    for (std::size_t i = 0; i < gap.size(); ++i) gap[i] -= other[i];
    // The undelayed term is a difference of two matrices of the size of A.
    const double noise = delay(term) == 0 ? 1e-15 * stiff_norm_ * length(x) : 0;
    if (length(gap) > stiff_norm_ * (1e-11 * length(delayed) + noise)) return false;
  }
  return true;
}

std::vector<Eigen::MatrixXcd> ImexSystem::gathered() {
  std::vector<std::size_t> own;
  for (std::size_t i = 0; i < system_.size(); ++i) {
    if (system_.is_free(i)) own.push_back(i);
  }
  const auto first = static_cast<int>(first_number(system_.comm(), own.size()));
  const auto n = static_cast<int>(free_entries_);
  std::vector<Eigen::MatrixXcd> matrices(terms() + 1, Eigen::MatrixXcd::Zero(n, n));
  for (std::size_t k = 0; k < matrices.size(); ++k) {
    for (int column = 0; column < n; ++column) {
      Mode x(system_.size());
      if (column >= first && column - first < std::ssize(own)) x[own[column - first]] = 1;
      x = k == 0 ? apply_stiff(x) : apply(k - 1, x);
      for (int i = 0; i < std::ssize(own); ++i) matrices[k](first + i, column) = x[own[i]];
    }
    const std::span entries(matrices[k].data(), matrices[k].size());
    system_.comm().sum({reinterpret_cast<double*>(entries.data()), 2 * entries.size()});
  }
  return matrices;
}

}  // namespace tarry
