#include "analysis/roots/drift.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/factors.hpp"
#include "core/infinity.hpp"

namespace tarry {
namespace {

/// Osborne's balancing, by Newton's method: the logarithms p that make the sum of
/// |value| exp(p[column] - p[row]) least. Only couplings within one unknown count as drift. Any
/// other counts in both directions, which keeps it from growing.
class Balance {
 public:
  explicit Balance(const DelaySystem& system)
      : system_(system), along_(system.couplings().size()), against_(along_.size()) {
    const Couplings& couplings = system.couplings();
    constexpr double other = -1;
    constexpr double dead = -2;  // always zero, as at plain Dirichlet data
    std::vector<double> labels(system.size(), dead);
    for (const Coupling& term : couplings) {
      if (system.is_free(term.row)) {
        labels[term.row] = static_cast<double>(system.order().component_of(term.row));
      } else if (!system.is_diagonal(term) || term.delay > 0) {
        labels[term.row] = other;
      }
    }
    const std::vector<double> read = system.at_columns(labels);
    const std::vector<double> weights = system.at_columns(system.weights());
    // A row that is not free matters as much as the free ones that read such rows.
    double strongest = 0;
    for (std::size_t k = 0; k < couplings.size(); ++k) {
      if (read[k] == other && system.is_free(couplings[k].row))
        strongest = std::max(strongest, std::abs(couplings[k].value));
    }
    strongest = system.comm().max(strongest);
    for (std::size_t k = 0; k < couplings.size(); ++k) {
      const Coupling& term = couplings[k];
      if (system.is_diagonal(term) || read[k] == dead) continue;
      along_[k] = std::abs(term.value) * (system.is_free(term.row) ? 1 : strongest);
      if (read[k] != other && read[k] == labels[term.row]) {
        along_[k] *= std::sqrt(system.weights()[term.row] / weights[k]);
      } else {
        against_[k] = along_[k];
      }
    }
  }

  /// Nothing if the system is in balance as it is.
  std::optional<std::vector<double>> solve(const char* prefix) {
    std::vector<double> logarithms(system_.size());
    for (int round = 0; round < 30; ++round) {
      const std::optional<Array> step = newton_step(logarithms, prefix);
      const double spread = step ? spread_of(*step) : 0;
      if (round == 0 && spread < 3) return std::nullopt;
      if (spread < 0.3) break;
      const double before = sum_at(logarithms);
      std::vector<double> trial(logarithms.size());
      double share = 1;
      do {
        for (std::size_t i = 0; i < trial.size(); ++i)
          trial[i] = logarithms[i] + share * (*step)[i];
        share /= 2;
      } while (!(sum_at(trial) < before) && share > 1e-6);
      if (share <= 1e-6) break;
      logarithms = trial;
    }
    return logarithms;
  }

  /// By which the similarity multiplies each coupling.
  [[nodiscard]] std::vector<double> factors(std::span<const double> logarithms) const {
    std::vector<double> factors = system_.at_columns(logarithms);
    for (std::size_t k = 0; k < factors.size(); ++k)
      factors[k] =
          along_[k] > 0 ? std::exp(factors[k] - logarithms[system_.couplings()[k].row]) : 1;
    return factors;
  }

 private:
  [[nodiscard]] double sum_at(std::span<const double> logarithms) const {
    const std::vector<double> gains = factors(logarithms);
    double sum = 0;
    for (std::size_t k = 0; k < gains.size(); ++k)
      sum += along_[k] * gains[k] + (against_[k] > 0 ? against_[k] / gains[k] : 0);
    return system_.comm().sum(sum);
  }

  [[nodiscard]] double spread_of(const Array& step) const {
    std::array extremes{-infinity, -infinity};
    for (const double value : step)
      extremes = {std::max(extremes[0], value), std::max(extremes[1], -value)};
    system_.comm().max(extremes);
    return extremes[0] + extremes[1];
  }

  /// The second derivatives of the sum make a graph's Laplacian.
  std::optional<Array> newton_step(std::span<const double> logarithms, const char* prefix) const {
    const Couplings& couplings = system_.couplings();
    std::vector<double> slopes = factors(logarithms);
    std::vector<double> bends(slopes.size());
    for (std::size_t k = 0; k < slopes.size(); ++k) {
      const double back = against_[k] > 0 ? against_[k] / slopes[k] : 0;
      bends[k] = along_[k] * slopes[k] + back;
      slopes[k] = along_[k] * slopes[k] - back;
    }
    std::vector<double> diagonal = system_.sum_by_column(bends);
    const std::vector<double> arriving = system_.sum_by_column(slopes);
    Array descent(system_.size());
    for (std::size_t k = 0; k < slopes.size(); ++k) {
      diagonal[couplings[k].row] += bends[k];
      descent[couplings[k].row] += slopes[k];
    }
    bool is_off = false;
    for (std::size_t i = 0; i < descent.size(); ++i) {
      descent[i] -= arriving[i];
      is_off = is_off || std::abs(descent[i]) > 1e-7 * diagonal[i];
    }
    if (!system_.comm().any(is_off)) return std::nullopt;
    const Owned<Mat> half = system_.assemble(1, 1, [&](auto terms, std::span<Complex> value) {
      for (const Coupling& term : terms) value[0] -= bends[&term - couplings.data()];
      const double own = diagonal[terms[0].row];
      if (system_.is_diagonal(terms[0])) value[0] = own > 0 ? (0.5 + 1e-12) * own : 1;
    });
    Owned<Mat> laplacian;
    check(MatTranspose(half.get(), MAT_INITIAL_MATRIX, laplacian.out()));
    check(MatAXPY(laplacian.get(), 1, half.get(), DIFFERENT_NONZERO_PATTERN));
    Array step(descent.size());
    if (!Factors(system_.comm(), laplacian, system_.dimension(), prefix)
             .solve(descent.data(), step.data()))
      return std::nullopt;
    return step;
  }

  const DelaySystem& system_;
  // The weight of each coupling in the sum, and of its reverse.
  std::vector<double> along_;
  std::vector<double> against_;
};

/// Notes whether rounding may have moved the first root far.
void note_doubt(const DelaySystem& system, Spectrum& spectrum, const char* prefix) {
  if (spectrum.roots.empty()) return;
  const FoundRoot& first = spectrum.roots[0];
  const double error =
      (first.residual + first.rounding) * condition_of(system, first.value, first.modes[0], prefix);
  spectrum.is_doubtful = error > 1e-5 * (system.rate() + std::abs(first.value));
}

}  // namespace

std::optional<DriftScaling> DriftScaling::of(const DelaySystem& system, const char* prefix) {
  Balance balance(system);
  std::optional<std::vector<double>> logarithms = balance.solve(prefix);
  if (!logarithms) return std::nullopt;
  DelaySystem scaled = system.scaled(balance.factors(*logarithms));
  return DriftScaling(system, std::move(*logarithms), std::move(scaled));
}

DriftScaling::DriftScaling(const DelaySystem& system, std::vector<double> logarithms,
                           DelaySystem scaled)
    : system_(system), logarithms_(std::move(logarithms)), scaled_(std::move(scaled)) {}

void DriftScaling::scale(Mode& mode, double power) const {
  std::vector<double> sizes(mode.size());
  double top = -infinity;
  for (std::size_t i = 0; i < mode.size(); ++i) {
    sizes[i] = power * logarithms_[i] + std::log(std::abs(mode[i]));
    top = std::max(top, system_.is_given(i) ? top : sizes[i]);
  }
  top = system_.comm().max(top);
  for (std::size_t i = 0; i < mode.size(); ++i) {
    const bool is_kept = !system_.is_given(i) && mode[i] != 0.0;
    mode[i] = is_kept ? mode[i] / std::abs(mode[i]) * std::exp(sizes[i] - top) : 0;
  }
}

Spectrum DriftScaling::find_roots(const std::vector<Array>& translations,
                                  const RootSettings& settings) const {
  std::vector<Array> slopes;
  for (const Array& translation : translations) {
    Mode mode(translation.begin(), translation.end());
    mode.resize(system_.size());
    scale(mode, -1);
    Array& slope = slopes.emplace_back(translation.size());
    for (std::size_t i = 0; i < slope.size(); ++i) slope[i] = mode[i].real();
  }
  Spectrum spectrum = tarry::find_roots(scaled_, slopes, settings);
  note_doubt(scaled_, spectrum, settings.prefix);
  // Feedback against the drift grows with the scaling, and the bound on the roots with it.
  if (!spectrum.is_covered()) {
    Spectrum plain = tarry::find_roots(system_, translations, settings);
    note_doubt(system_, plain, settings.prefix);
    if (plain.is_covered() && !plain.is_doubtful) return plain;
  }
  for (std::vector<FoundRoot>* roots : {&spectrum.roots, &spectrum.neutral}) {
    for (FoundRoot& root : *roots) {
      for (Mode& mode : root.modes) {
        scale(mode, 1);
        root.residual = mend_mode(system_, root.value, mode, settings.prefix);
      }
    }
  }
  return spectrum;
}

}  // namespace tarry
