#include "analysis/roots/essential.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include <tarry/error.hpp>

#include "analysis/roots/dominant_eigenvalue.hpp"
#include "core/infinity.hpp"

namespace tarry {
namespace {

constexpr Effort for_essential{20, 80, 1e-9};

/// The map from the slopes of the free entries to the rates that they drive, where each coupling
/// has its entry of `weights`. An entry that is not free passes on what it reads.
Mode through_slopes(const DelaySystem& system, std::span<const double> weights, const Mode& x) {
  const Couplings& couplings = system.couplings();
  // The parts of each entry that have passed no slope, and one.
  std::vector<double> plain(x.size());
  std::vector<double> sloped(x.size());
  for (std::size_t i = 0; i < x.size(); ++i) plain[i] = system.is_free(i) ? x[i].real() : 0;
  Mode rates(x.size());
  for (int round = 0; round <= system.depth(); ++round) {
    const std::vector<double> read_plain = system.at_columns(plain);
    const std::vector<double> read_sloped = system.at_columns(sloped);
    for (std::size_t i = 0; i < x.size(); ++i) {
      rates[i] = 0;
      if (!system.is_free(i)) plain[i] = sloped[i] = 0;
    }
    for (std::size_t k = 0; k < couplings.size(); ++k) {
      const Coupling& term = couplings[k];
      const double share = weights[k] * (term.is_slope ? read_plain[k] : read_sloped[k]);
      if (system.is_free(term.row)) {
        rates[term.row] += share;
      } else if (term.delay > 0 || !system.is_diagonal(term)) {
        sloped[term.row] += share;
        plain[term.row] += term.is_slope ? 0 : weights[k] * read_plain[k];
      }
    }
  }
  return rates;
}

/// Rounding gives a nilpotent map eigenvalues of its own, so its powers are tried first.
bool forms_loop(const DelaySystem& system, std::span<const double> moduli) {
  constexpr std::size_t longest_chain = 40;
  Mode x(system.size(), 1);
  for (std::size_t link = 0; link < std::min(system.order().components(), longest_chain); ++link) {
    x = through_slopes(system, moduli, x);
    if (!(system.normalise(x) > 0)) return false;
  }
  return true;
}

}  // namespace

double essential_abscissa(const DelaySystem& system) {
  const Couplings& couplings = system.couplings();
  // The longest delay of a slope, the shortest negated, and the longest that is passed on.
  std::array<double, 3> delays{0, -infinity, 0};
  for (const Coupling& term : couplings) {
    if (term.is_slope) {
      delays[0] = std::max(delays[0], term.delay);
      delays[1] = std::max(delays[1], -term.delay);
    } else if (!system.is_free(term.row)) {
      delays[2] = std::max(delays[2], term.delay);
    }
  }
  system.comm().max(delays);
  if (delays[1] == 0) {
    throw SolveError(
        "the delay of a neutral term vanishes at the steady state, where the search for roots "
        "needs "
        "it to be positive");
  }
  std::vector<double> weights(couplings.size());
  const auto weigh = [&](double x, bool keeps_signs) {
    for (std::size_t k = 0; k < weights.size(); ++k) {
      const Coupling& term = couplings[k];
      const bool counts = term.is_slope || !system.is_free(term.row);
      weights[k] = (keeps_signs ? term.value : std::abs(term.value)) *
                   (counts ? std::exp(-x * term.delay) : 1);
    }
  };
  const auto log_radius = [&](double x, bool keeps_signs) {
    weigh(x, keeps_signs);
    return std::log(std::abs(dominant_eigenvalue(system, for_essential, [&](const Mode& slopes) {
      return through_slopes(system, weights, slopes);
    })));
  };
  weigh(0, false);
  if (!forms_loop(system, weights)) return -infinity;
  if (delays[0] == -delays[1] && delays[2] == 0) return log_radius(0, true) / delays[0];

  // The secant method, on a function that is convex and falls by about the delays.
  constexpr int most_rounds = 40;
  double x = 0;
  double excess = log_radius(x, false);
  double fall = delays[0] + delays[2];
  for (int round = 0; round < most_rounds && std::isfinite(excess) && std::abs(excess) > 1e-12;
       ++round) {
    const double step = excess / fall;
    const double next = log_radius(x += step, false);
    fall = std::max((excess - next) / step, -delays[1]);
    excess = next;
  }
  return x;
}

}  // namespace tarry
