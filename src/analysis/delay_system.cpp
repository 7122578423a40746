#include "analysis/delay_system.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include <tarry/error.hpp>

#include "core/numbering.hpp"
#include "delays/chain_rule.hpp"
#include "delays/frozen_history.hpp"
#include "state/lumped.hpp"
#include "system/algebraic.hpp"

namespace tarry {

DelaySystem::DelaySystem(FrozenHistory& held, int panels)
    : comm_(held.system().comm),
      state_size_(held.system().layout.size()),
      order_(held.system().layout.order()),
      dimension_(held.system().dimension) {
  const System& equation = held.system();
  ChainRule chain(comm_, state_size_);
  Couplings rows = held.linearise(chain, panels);
  if (const auto fault = held.fault()) throw SolveError(*fault);
  is_free_ = equation.layout.mass_diagonal();
  tie_lumped_copies(equation.layout, rows);
  take_finite_couplings(equation, chain, std::move(rows));

  is_free_.resize(chain.size());
  for (const double mass : is_free_) is_given_.push_back(1 - mass);
  for (const std::size_t entry : equation.layout.algebraic()) is_given_[entry] = 0;
  has_algebraic_ = equation.algebraic != nullptr;
  weights_.assign(size(), 1);
  if (equation.linear.weigh) equation.linear.weigh(std::span(weights_).first(state_size_));
  first_row_ = first_number(comm_, size());
  global_size_ = static_cast<std::int64_t>(comm_.sum(static_cast<double>(size())));

  add_diagonal();
  columns_ = ColumnReader(comm_, first_row_, size(), couplings_);
  for (const Coupling& term : couplings_) longest_delay_ = std::max(longest_delay_, term.delay);
  longest_delay_ = comm_.max(longest_delay_);
  if (has_algebraic_) refuse_neutral_lines(equation);
  is_neutral_ =
      equation.reads_slopes && comm_.any(std::ranges::any_of(couplings_, &Coupling::is_slope));
  guess_rate(equation);
  measure_depth();
  // A panel of 21 points integrates a wave over 20 radians to rounding.
  if (std::ranges::count(equation.delays, Lag::Kind::distributed, &Lag::kind) > 0)
    resolved_ = 20 * panels / longest_delay_;
}

DelaySystem DelaySystem::scaled(std::span<const double> factors) const {
  DelaySystem copy = *this;
  for (std::size_t k = 0; k < factors.size(); ++k) copy.couplings_[k].value *= factors[k];
  return copy;
}

/// A free copy would have a root of its own. Each instead equals the entry of the first point.
void DelaySystem::tie_lumped_copies(const StateLayout& layout, Couplings& rows) {
  const std::vector<std::size_t> copies = lumped_copies(layout);
  if (copies.empty()) return;
  for (const std::size_t copy : copies) is_free_[copy] = 0;
  std::erase_if(rows, [&](const Coupling& term) {
    return !is_free(term.row) && layout.is_lumped(order_.component_of(term.row));
  });
  for (const std::size_t copy : copies)
    rows.push_back({copy, static_cast<std::int64_t>(order_.component_of(copy)), 0, 1});
}

void DelaySystem::take_finite_couplings(const System& equation, ChainRule& chain, Couplings rows) {
  const auto is_rough = [](const Coupling& term) { return !std::isfinite(term.value); };
  const auto rough = std::ranges::find_if(rows, is_rough);
  if (rough != rows.end()) rough_entry_ = equation.layout.name_entry(rough->row);
  couplings_ = chain.finish(std::move(rows));
  if (std::erase_if(couplings_, is_rough) > 0 && rough_entry_.empty())
    rough_entry_ = "a value that many points read";
  if (const int rank = comm_.first_rank_with(!rough_entry_.empty()); rank < comm_.size())
    comm_.broadcast(rough_entry_, rank);
}

void DelaySystem::add_diagonal() {
  // A stand-in keeps the diagonal from being dropped as zero.
  constexpr double marker = -1;
  for (std::size_t row = 0; row < size(); ++row)
    couplings_.push_back({row, first_row_ + static_cast<std::int64_t>(row), marker, 1});
  merge(couplings_);
  for (Coupling& term : couplings_) {
    if (term.delay == marker) term = {term.row, term.column, 0, is_given(term.row) ? -1.0 : 0.0};
  }
  couplings_.shrink_to_fit();
}

void DelaySystem::guess_rate(const System& equation) {
  std::vector<double> sums(size());
  for (const Coupling& term : couplings_) {
    if (is_free(term.row) && !term.is_slope) sums[term.row] += std::abs(term.value);
  }
  rate_ = comm_.max(sums.empty() ? 0 : std::ranges::max(sums));
  // A diffusion's slowest mode lies below its fastest by the square of the points along an axis.
  const double points =
      static_cast<double>(global_size_) / static_cast<double>(order_.components());
  if (dimension_ > 0) rate_ *= std::min(10 * std::pow(points, -2.0 / dimension_), 1.0);
  if (equation.end) {
    const double run = *equation.end - equation.start;
    rate_ = std::clamp(rate_, 1e-3 / run, 1e3 / run);
  }
  if (rate_ == 0) rate_ = 1;
  if (longest_delay_ > 0) rate_ = std::min(rate_, 1 / longest_delay_);
}

void DelaySystem::refuse_neutral_lines(const System& equation) const {
  std::vector<double> labels(size(), -1);
  for (const std::size_t entry : equation.layout.algebraic())
    labels[entry] = static_cast<double>(order_.component_of(entry));
  const std::vector<double> read = at_columns(labels);
  double found = -1;
  for (std::size_t k = 0; k < read.size(); ++k) {
    if (couplings_[k].delay > 0 && read[k] == labels[couplings_[k].row])
      found = std::max(found, read[k]);
  }
  found = comm_.max(found);
  if (found < 0) return;
  throw InputError(equation.algebraic->line_of(static_cast<std::size_t>(found)) +
                   " reads its own past, so its roots may crowd towards a vertical line, which "
                   "roots cannot bound; watch the solution with run");
}

void DelaySystem::measure_depth() {
  std::vector<double> reached;
  for (const double given : is_given_) reached.push_back(1 - given);
  for (; depth_ < deepest; ++depth_) {
    const std::vector<double> read = at_columns(reached);
    std::ranges::fill(reached, 0.0);
    bool goes_on = false;
    for (std::size_t k = 0; k < couplings_.size(); ++k) {
      const Coupling& term = couplings_[k];
      const bool is_own = term.delay == 0 && is_diagonal(term);
      if (!is_given(term.row) || is_own || read[k] == 0) continue;
      reached[term.row] = 1;
      goes_on = true;
    }
    // The first round starts from every entry, so that a circle that nothing feeds is seen too.
    for (std::size_t k = 0; k < couplings_.size() && depth_ == 0; ++k) {
      if (!is_given(couplings_[k].row) || couplings_[k].delay == 0) continue;
      reached[couplings_[k].row] = 1;
      goes_on = true;
    }
    if (!comm_.any(goes_on)) break;
  }
}

std::vector<double> DelaySystem::at_columns(std::span<const double> x) const {
  const std::vector<double> read = columns_.extended(x);
  std::vector<double> values(couplings_.size());
  for (std::size_t k = 0; k < values.size(); ++k) values[k] = read[columns_.slot(k)];
  return values;
}

/// `term` gets a coupling, and its share in -Δ(λ) x but for the factor λ of a slope.
template <class Term>
Mode DelaySystem::sum_by_row(Complex lambda, const Mode& x, Term term) const {
  const Mode read = columns_.extended(x);
  Mode sums(size());
  double delay = 0;
  Complex factor = 1;
  for (std::size_t k = 0; k < couplings_.size(); ++k) {
    const Coupling& coupling = couplings_[k];
    Complex share = coupling.value * read[columns_.slot(k)];
    if (coupling.delay != 0) {
      if (coupling.delay != delay) factor = std::exp(-lambda * (delay = coupling.delay));
      share *= factor;
    }
    sums[coupling.row] += term(coupling, share);
  }
  return sums;
}

Mode DelaySystem::mode_at_rest(std::span<const double> state) const {
  Mode x(state.begin(), state.end());
  x.resize(size());
  complete(0, x);
  return x;
}

std::vector<double> DelaySystem::term_sizes(std::span<const double> state) const {
  const Mode x = mode_at_rest(state);
  std::vector<double> sizes;
  for (const Complex sum : sum_by_row(0, x, [](const Coupling&term, Complex share) {
         return term.is_slope ? 0 : std::abs(share.real());
       }))
    sizes.push_back(sum.real());
  return sizes;
}

Mode DelaySystem::apply(Complex lambda, const Mode& x) const {
  Mode y = sum_by_row(lambda, x, [&](const Coupling& term, Complex share) {
    return term.is_slope ? -lambda * share : -share;
  });
  for (std::size_t i = 0; i < y.size(); ++i) y[i] += is_free_[i] * lambda * x[i];
  return y;
}

Mode DelaySystem::apply_slope(Complex lambda, const Mode& x) const {
  Mode y = sum_by_row(lambda, x, [&](const Coupling& term, Complex share) {
    return term.is_slope ? (lambda * term.delay - 1.0) * share : term.delay * share;
  });
  for (std::size_t i = 0; i < y.size(); ++i) y[i] += is_free_[i] * x[i];
  return y;
}

Mode DelaySystem::magnitudes(Complex lambda, const Mode& x) const {
  Mode y = sum_by_row(lambda, x, [&](const Coupling& term, Complex share) {
    if (term.is_slope) share *= lambda;
    return std::abs(share.real()) + std::abs(share.imag());
  });
  for (std::size_t i = 0; i < y.size(); ++i) y[i] += std::sqrt(std::norm(lambda * x[i]));
  return y;
}

double DelaySystem::magnitude(Complex lambda, const Mode& x) const {
  Mode y = magnitudes(lambda, x);
  return normalise(y);
}

void DelaySystem::complete(Complex lambda, Mode& x) const {
  for (int round = 0; round < depth_; ++round) {
    const Mode excess = apply(lambda, x);
    for (std::size_t i = 0; i < x.size(); ++i) x[i] -= is_given_[i] * excess[i];
  }
}

Complex DelaySystem::dot(const Mode& x, const Mode& y) const {
  Complex sum = 0;
  for (std::size_t i = 0; i < x.size(); ++i) sum += weights_[i] * std::conj(x[i]) * y[i];
  std::array parts{sum.real(), sum.imag()};
  comm_.sum(parts);
  return {parts[0], parts[1]};
}

double DelaySystem::normalise(Mode& x) const {
  const double length = std::sqrt(dot(x, x).real());
  for (Complex& entry : x) entry /= length;
  return length;
}

Owned<Mat> DelaySystem::assemble(int width, int blocks, const Filler& fill) const {
  if (global_size_ * width * blocks > std::numeric_limits<PetscInt>::max()) {
    throw InputError(
        "this analysis is beyond this PETSc's integers; use one built --with-64-bit-indices");
  }
  std::vector<PetscInt> starts{0};
  std::vector<PetscInt> columns;
  std::vector<double> values;
  std::vector<Complex> block(static_cast<std::size_t>(blocks));
  std::vector<std::pair<PetscInt, Complex>> entries;
  for (auto from = couplings_.begin(); from != couplings_.end();) {
    entries.clear();
    for (const std::size_t row = from->row; from != couplings_.end() && from->row == row;) {
      const auto to = std::find_if(from, couplings_.end(), [&](const Coupling& term) {
        return term.row != row || term.column != from->column;
      });
      std::ranges::fill(block, 0.0);
      fill({from, to}, block);
      for (int j = 0; j < blocks; ++j) {
        if (block[j] != 0.0 || (blocks == 1 && is_diagonal(*from)))
          entries.emplace_back(static_cast<PetscInt>((from->column * blocks + j) * width),
                               block[j]);
      }
      from = to;
    }
    for (int part = 0; part < width; ++part) {
      for (const auto& [column, value] : entries) {
        columns.push_back(column);
        values.push_back(part == 0 ? value.real() : value.imag());
        if (width == 1) continue;
        columns.push_back(column + 1);
        values.push_back(part == 0 ? -value.imag() : value.real());
      }
      starts.push_back(static_cast<PetscInt>(columns.size()));
    }
  }
  const auto rows = static_cast<PetscInt>(size()) * width;
  Owned<Mat> matrix;
  check(MatCreate(comm_.get(), matrix.out()));
  check(MatSetSizes(matrix.get(), rows, rows * blocks, PETSC_DETERMINE, PETSC_DETERMINE));
  check(MatSetType(matrix.get(), MATAIJ));
  // PETSc takes a null array for one that is absent.
  columns.push_back(0);
  values.push_back(0);
  const auto set = comm_.size() == 1 ? MatSeqAIJSetPreallocationCSR : MatMPIAIJSetPreallocationCSR;
  check(set(matrix.get(), starts.data(), columns.data(), values.data()));
  return matrix;
}

Owned<Mat> DelaySystem::matrix(Complex lambda, int width) const {
  return assemble(width, 1, [&](std::span<const Coupling> terms, std::span<Complex> value) {
    if (is_diagonal(terms[0])) value[0] = is_free_[terms[0].row] * lambda;
    for (const Coupling& term : terms) {
      const Complex share =
          term.delay == 0 ? term.value : term.value * std::exp(-lambda * term.delay);
      value[0] -= term.is_slope ? lambda * share : share;
    }
  });
}

Owned<Mat> DelaySystem::matrix_at_rest(double shift) const {
  return assemble(1, 1, [&](std::span<const Coupling> terms, std::span<Complex> value) {
    for (const Coupling& term : terms) value[0] -= term.is_slope ? 0 : term.value;
    if (is_diagonal(terms[0])) value[0] += is_free_[terms[0].row] * shift;
  });
}

}  // namespace tarry
