#include "history/polynomial_fit.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numbers>

#include "algebra/combine.hpp"
#include "core/array.hpp"

namespace tarry {
namespace {

constexpr std::size_t fitted_powers = degree_of_a_fit;
constexpr std::size_t fitted_modes = fitted_powers + 1;
constexpr std::size_t fit_samples = 2 * fitted_modes;
/// The arrays of a fit stay in the cache if it takes so many entries at a time.
constexpr std::size_t entries_of_a_pass = 512;

/// A weighted sum of arrays.
struct ArraySum {
  std::size_t count = 0;
  std::array<double, fitted_modes + History::highest_degree + 1> weights{};
  std::array<const double*, fitted_modes + History::highest_degree + 1> arrays{};

  void add(double weight, const double* array) {
    weights[count] = weight;
    arrays[count++] = array;
  }
  void add(double factor, const History::Terms& terms) {
    for (std::size_t i = 0; i < terms.count; ++i) add(factor * terms.weights[i], terms.arrays[i]);
  }
  [[nodiscard]] auto arrays_from(std::size_t entry) const {
    auto moved = arrays;
    for (std::size_t i = 0; i < count; ++i) moved[i] += entry;
    return moved;
  }
};

/// From the changes since x = 0 to the powers of x, by way of the Chebyshev series on [0, 1]. One
/// matrix for both would magnify the rounding of the samples by 1e9.
struct FitTables {
  std::array<double, fit_samples> places{};
  std::array<std::array<double, fit_samples>, fitted_modes> modes{};
  /// Of the modes, and then of the change up to x = 1.
  std::array<std::array<double, fitted_modes + 1>, fitted_powers> powers{};

  FitTables() {
    for (std::size_t i = 0; i < fit_samples; ++i) {
      const double angle = std::numbers::pi * (static_cast<double>(i) + 0.5) / fit_samples;
      places[i] = (1 + std::cos(angle)) / 2;
      for (std::size_t k = 0; k < fitted_modes; ++k)
        modes[k][i] = (k == 0 ? 1.0 : 2.0) / fit_samples * std::cos(static_cast<double>(k) * angle);
    }
    // The coefficients of T_k(2x - 1).
    std::array<std::array<double, fitted_modes>, fitted_modes> shifted{{{1}, {-1, 2}}};
    for (std::size_t k = 2; k < fitted_modes; ++k) {
      for (std::size_t j = 0; j <= k; ++j) {
        shifted[k][j] =
            (j > 0 ? 4 * shifted[k - 1][j - 1] : 0) - 2 * shifted[k - 1][j] - shifted[k - 2][j];
      }
    }
    // What the series misses at the ends is made up by (1 - x)^n and x^n, which act only there.
    double binomial = 1;
    for (std::size_t j = 1; j <= fitted_powers; ++j) {
      binomial *= -static_cast<double>(fitted_modes - j) / static_cast<double>(j);
      const double at_end = j == fitted_powers ? 1 : 0;
      for (std::size_t k = 0; k < fitted_modes; ++k)
        powers[j - 1][k] = shifted[k][j] - shifted[k][0] * binomial - at_end;
      powers[j - 1].back() = at_end;
    }
  }
};

/// For each time of a test, the fit less the history.
std::vector<ArraySum> errors_of_fit(const History& history, std::span<const History::Node> nodes,
                                    const double* powers) {
  const History::Node& first = nodes.front();
  const double length = nodes.back().t - first.t;
  std::vector<ArraySum> errors;
  for (std::size_t right = 1; right < nodes.size(); ++right) {
    const double from = nodes[right - 1].t;
    const double to = nodes[right].t;
    const int parts = 1 + static_cast<int>((to - from) / length * fit_samples);
    for (int part = 1; part <= parts; ++part) {
      const double t = std::lerp(from, to, static_cast<double>(part) / parts);
      ArraySum& error = errors.emplace_back();
      double power = 1;
      for (std::size_t j = 0; j < fitted_powers; ++j)
        error.add(power *= (t - first.t) / length, powers + j * first.values.size());
      error.add(1, first.values.data());
      error.add(-1, history.terms_at(t, Limit::before));
    }
  }
  return errors;
}

}  // namespace

void fit_polynomial(const History& history, std::span<const History::Node> nodes,
                    std::span<const double> weights, std::span<double> powers,
                    std::vector<double>& squares) {
  static const FitTables tables;
  const History::Node& first = nodes.front();
  const History::Node& last = nodes.back();
  const std::size_t size = first.values.size();
  std::vector<ArraySum> changes(fit_samples);
  for (std::size_t i = 0; i < fit_samples; ++i) {
    changes[i].add(1, history.terms_at(std::lerp(first.t, last.t, tables.places[i]), Limit::after));
    changes[i].add(-1, first.values.data());
  }
  const std::vector<ArraySum> errors = errors_of_fit(history, nodes, powers.data());
  const std::size_t first_square = squares.size();
  squares.resize(first_square + errors.size());

  const std::size_t longest = std::min(size, entries_of_a_pass);
  Array work((fit_samples + fitted_modes + 1) * longest);
  std::array<const double*, fit_samples + fitted_modes + 1> rows{};
  for (std::size_t row = 0; row < rows.size(); ++row) rows[row] = work.data() + row * longest;
  const auto samples = std::span(rows).first(fit_samples);
  const auto modes = std::span(rows).subspan(fit_samples);

  for (std::size_t entry = 0; entry < size; entry += longest) {
    const std::size_t count = std::min(longest, size - entry);
    const auto room = [&](std::size_t row) { return std::span(&work[row * longest], count); };
    for (std::size_t i = 0; i < fit_samples; ++i) {
      const auto arrays = changes[i].arrays_from(entry);
      combine(changes[i].weights, {arrays.data(), changes[i].count}, room(i));
    }
    for (std::size_t k = 0; k < fitted_modes; ++k)
      combine(tables.modes[k], samples, room(fit_samples + k));
    subtract(&last.values[entry], &first.values[entry], room(rows.size() - 1));
    for (std::size_t j = 0; j < fitted_powers; ++j)
      combine(tables.powers[j], modes, powers.subspan(j * size + entry, count));
    for (std::size_t test = 0; test < errors.size(); ++test) {
      const ArraySum& error = errors[test];
      const auto arrays = error.arrays_from(entry);
      double square = 0;
      combine_and_square({error.weights.data(), error.count}, {arrays.data(), error.count},
                         weights.subspan(entry, count), {&square, 1});
      squares[first_square + test] += square;
    }
  }
}

}  // namespace tarry
