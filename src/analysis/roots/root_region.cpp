#include "analysis/roots/root_region.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "core/infinity.hpp"
#include "delays/couplings.hpp"

namespace tarry {
namespace {

/// Enough for a circle of Dirichlet data that passes on 98% of what it reads.
constexpr int most_circle_rounds = 1000;

/// A point of the box between two corners that no disc contains, from as far left and down as may
/// be.
std::optional<Complex> gap_in(Complex low, Complex high, std::span<const Disc> discs, double rate) {
  const std::array corners{low, Complex(high.real(), low.imag()), Complex(low.real(), high.imag()),
                           high};
  const auto is_bare = [&](Complex point) {
    return std::ranges::none_of(discs, [&](const Disc& disc) { return disc.contains(point); });
  };
  if (is_bare(low)) return low;
  for (const Disc& disc : discs) {
    if (std::ranges::all_of(corners, [&](Complex point) { return disc.contains(point); }))
      return std::nullopt;
  }
  const Complex span = high - low;
  if (std::abs(span) < 1e-8 * (rate + std::abs(low))) {
    const auto* bare = std::ranges::find_if(corners, is_bare);
    return bare != corners.end() ? std::optional(*bare) : std::nullopt;
  }
  const Complex half =
      span.real() > span.imag() ? Complex(span.real() / 2, 0) : Complex(0, span.imag() / 2);
  std::vector<Disc> near;
  std::ranges::copy_if(discs, std::back_inserter(near), [&](const Disc& disc) {
    const Complex closest(std::clamp(disc.shift.real(), low.real(), high.real()),
                          std::clamp(disc.shift.imag(), low.imag(), high.imag()));
    return std::norm(closest - disc.shift) <= disc.radius * disc.radius;
  });
  const auto first = gap_in(low, high - half, near, rate);
  return first ? first : gap_in(low + half, high, near, rate);
}

}  // namespace

RootRegion::RootRegion(const DelaySystem& system, const char* prefix)
    : system_(system), scales_(system.size()), is_dropped_(system.couplings().size()) {
  for (std::size_t i = 0; i < scales_.size(); ++i)
    scales_[i] = system.is_free(i) ? std::sqrt(system.weights()[i]) : 0;
  if (system.order().components() > 1 && system.order().components() <= 300) {
    std::vector<double> labels(system.size(), -1);
    for (std::size_t i = 0; i < system.state_size(); ++i)
      labels[i] = static_cast<double>(system.order().component_of(i));
    const std::vector<double> read = system.at_columns(labels);
    if (system.depth() == 0 && !system.has_algebraic()) drop_one_way_couplings(read);
    balance(read);
  }
  column_scales_ = system.at_columns(scales_);
  if (system.has_algebraic()) {
    eliminated_.emplace(system, scales_, prefix);
    for (std::size_t k = 0; k < is_dropped_.size(); ++k)
      is_dropped_[k] = !system.is_free(system.couplings()[k].row) || column_scales_[k] == 0;
  }
  angles_ = {0, std::numbers::pi / 2};
  for (int power = -7; power <= 6; ++power) angles_.push_back(std::atan(std::ldexp(1.0, power)));
  bound_present();
}

/// `read` has the unknown at each coupling's column, or -1.
std::vector<double> RootRegion::strengths(std::span<const double> read) const {
  const auto unknowns = system_.order().components();
  // A slope counts as at a high frequency, since the bound needs the neutral terms' gain below 1.
  const double frequency = 30 * system_.rate();
  std::vector<double> strength(unknowns * unknowns);
  for (std::size_t k = 0; k < read.size(); ++k) {
    const Coupling& term = system_.couplings()[k];
    if (system_.is_free(term.row) && read[k] >= 0 && !is_dropped_[k])
      strength[system_.order().component_of(term.row) * unknowns +
               static_cast<std::size_t>(read[k])] +=
          std::abs(term.value) * (term.is_slope ? frequency : 1);
  }
  system_.comm().sum(strength);
  return strength;
}

/// One that is part of no loop among the unknowns moves no root.
void RootRegion::drop_one_way_couplings(std::span<const double> read) {
  const auto unknowns = system_.order().components();
  std::vector<double> reach = strengths(read);
  for (std::size_t via = 0; via < unknowns; ++via) {
    for (std::size_t i = 0; i < unknowns; ++i) {
      if (reach[i * unknowns + via] == 0) continue;
      for (std::size_t j = 0; j < unknowns; ++j)
        reach[i * unknowns + j] = std::max(reach[i * unknowns + j], reach[via * unknowns + j]);
    }
  }
  for (std::size_t k = 0; k < read.size(); ++k) {
    const std::size_t reader = system_.order().component_of(system_.couplings()[k].row);
    is_dropped_[k] =
        read[k] >= 0 && reach[static_cast<std::size_t>(read[k]) * unknowns + reader] == 0;
  }
}

/// Osborne's iteration among the unknowns, whose units may differ by orders of magnitude.
void RootRegion::balance(std::span<const double> read) {
  const auto unknowns = system_.order().components();
  const std::vector<double> strength = strengths(read);
  const double faint = 0.01 * system_.rate() * static_cast<double>(system_.global_size()) /
                       static_cast<double>(unknowns);
  std::vector<double> factors(unknowns, 1);
  for (int sweep = 0; sweep < 30; ++sweep) {
    for (std::size_t i = 0; i < unknowns; ++i) {
      double along = faint;
      double down = faint;
      for (std::size_t j = 0; j < unknowns; ++j) {
        along += j == i ? 0 : strength[i * unknowns + j] * factors[i] / factors[j];
        down += j == i ? 0 : strength[j * unknowns + i] * factors[j] / factors[i];
      }
      factors[i] *= std::sqrt(down / along);
    }
  }
  for (std::size_t i = 0; i < system_.state_size(); ++i)
    scales_[i] *= factors[system_.order().component_of(i)];
}

void RootRegion::bound_present() {
  const Owned<Mat> present = system_.assemble(1, 1, [&](auto terms, std::span<Complex> value) {
    for (const Coupling& term : terms) {
      const auto k = static_cast<std::size_t>(&term - system_.couplings().data());
      const double column = column_scales_[k];
      if (term.delay == 0 && column > 0 && !is_dropped_[k])
        value[0] += scales_[term.row] * term.value / column;
    }
  });
  Owned<Mat> transposed;
  check(MatTranspose(present.get(), MAT_INITIAL_MATRIX, transposed.out()));
  // Gershgorin's discs hold for any diagonal similarity. This one makes them exact for a diffusion.
  Array left(system_.size());
  Array right(system_.size());
  for (std::size_t i = 0; i < left.size(); ++i) {
    right[i] = std::sqrt(system_.weights()[i]);
    left[i] = 1 / right[i];
  }
  ArrayVec left_view(system_.comm(), left.size());
  ArrayVec right_view(system_.comm(), left.size());
  for (Mat matrix : {present.get(), transposed.get()})
    check(MatDiagonalScale(matrix, left_view.on(left.data()), right_view.on(right.data())));
  // The delay tells an entry of the transpose from one of the matrix.
  Couplings entries = entries_of(present.get());
  for (const Coupling& entry : entries_of(transposed.get()))
    entries.push_back({entry.row, entry.column, 1, entry.value});
  merge(entries);
  supports_.assign(angles_.size(), std::vector<double>(system_.size()));
  std::vector<Complex> turns;
  for (const double angle : angles_) turns.push_back(std::polar(1.0, angle));
  for (std::size_t k = 0; k < entries.size(); ++k) {
    const Coupling& entry = entries[k];
    const bool has_partner = k + 1 < entries.size() && entries[k + 1].row == entry.row &&
                             entries[k + 1].column == entry.column;
    const double partner = has_partner ? entries[++k].value : 0;
    for (std::size_t j = 0; j < turns.size(); ++j) {
      const double even = turns[j].real() * (entry.value + partner) / 2;
      const double odd = turns[j].imag() * (entry.value - partner) / 2;
      supports_[j][entry.row] +=
          system_.is_diagonal(entry) ? even : std::sqrt(even * even + odd * odd);
    }
  }
}

std::optional<std::array<std::vector<double>, 2>> RootRegion::delayed_sums(double x,
                                                                           double frequency) const {
  const Couplings& couplings = system_.couplings();
  std::vector<double> moduli(couplings.size());
  for (std::size_t k = 0; k < moduli.size(); ++k) {
    const Coupling& term = couplings[k];
    const bool is_present =
        term.delay == 0 &&
        (system_.is_free(term.row) ? column_scales_[k] > 0 : system_.is_diagonal(term));
    if (!is_present && !is_dropped_[k])
      moduli[k] =
          std::abs(term.value) * std::exp(-x * term.delay) * (term.is_slope ? frequency : 1);
  }
  // An entry that is not free passes on what it reads.
  std::vector<double> forward(system_.size());
  std::vector<double> backward(system_.size());
  double total = 0;
  for (int round = 0;; ++round) {
    for (std::size_t i = 0; i < scales_.size(); ++i) {
      if (scales_[i] == 0) continue;
      forward[i] = 1 / scales_[i];
      backward[i] = scales_[i];
    }
    std::vector<double> terms = system_.at_columns(forward);
    std::ranges::fill(forward, 0.0);
    for (std::size_t k = 0; k < terms.size(); ++k) {
      forward[couplings[k].row] += moduli[k] * terms[k];
      terms[k] = moduli[k] * backward[couplings[k].row];
    }
    backward = system_.sum_by_column(terms);
    if (round < system_.depth()) continue;
    if (!system_.is_circular()) break;
    // Around a circle that is a geometric series.
    const double last =
        std::exchange(total, system_.comm().sum(std::reduce(forward.begin(), forward.end())));
    if (round == most_circle_rounds || !std::isfinite(total)) return std::nullopt;
    if (std::abs(total - last) <= 1e-9 * total) break;
  }
  for (std::size_t i = 0; i < scales_.size(); ++i) {
    forward[i] *= scales_[i];
    backward[i] = scales_[i] > 0 ? backward[i] / scales_[i] : 0;
  }
  return std::array{forward, backward};
}

double RootRegion::height(double x) const {
  const auto sums = delayed_sums(x);
  const double through = eliminated_ ? eliminated_->at(x) : 0;
  if (!sums || std::isinf(through)) return infinity;
  const auto& [rows, columns] = *sums;
  std::array<double, 2> largest{};
  for (std::size_t i = 0; i < rows.size(); ++i)
    largest = {std::max(largest[0], rows[i]), std::max(largest[1], columns[i])};
  system_.comm().max(largest);
  // 2 |v_i v_j| <= tilt |v_i|^2 + |v_j|^2 / tilt, for any tilt.
  const double tilt = largest[0] > 0 && largest[1] > 0 ? std::sqrt(largest[1] / largest[0]) : 1;
  std::vector<double> supports(angles_.size(), -infinity);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const double widening = (tilt * rows[i] + columns[i] / tilt) / 2 + through;
    for (std::size_t j = 0; j < supports.size() && scales_[i] > 0; ++j)
      supports[j] = std::max(supports[j], supports_[j][i] + widening);
  }
  system_.comm().max(supports);
  if (!system_.is_neutral()) return height_within(supports, x, 0);

  // A root lies within gain * |λ| of its nearest point in the box that the first two supports give.
  const double gain = neutral_gain(x);
  if (!(gain < 1)) return infinity;
  const double widest = std::max(std::abs(std::min(x, supports[0])), std::abs(supports[0]));
  double modulus = std::hypot(widest, supports[1]) / (1 - gain);
  double found = modulus;
  constexpr int refinements = 8;
  for (int round = 0; round < refinements && found >= 0; ++round) {
    found = std::min(modulus, height_within(supports, x, gain * modulus));
    const double right = supports[0] + gain * modulus;
    modulus = std::min(modulus, std::hypot(std::max(std::abs(x), std::abs(right)), found));
  }
  return found;
}

double RootRegion::neutral_gain(double x) const {
  // The sums are linear in the frequency, and one that is high keeps the other terms' rounding out.
  const double frequency = 1e6 * system_.rate();
  const auto without = delayed_sums(x);
  const auto with = delayed_sums(x, frequency);
  if (!without || !with) return infinity;
  std::array<double, 2> largest{};
  for (std::size_t side = 0; side < largest.size(); ++side) {
    for (std::size_t i = 0; i < scales_.size(); ++i)
      largest[side] = std::max(largest[side], ((*with)[side][i] - (*without)[side][i]) / frequency);
  }
  system_.comm().max(largest);
  return std::sqrt(largest[0] * largest[1]);
}

double RootRegion::height_within(std::span<const double> supports, double x,
                                 double widening) const {
  if (x > supports[0] + widening) return -1;
  double least = infinity;
  for (std::size_t j = 1; j < supports.size(); ++j)
    least =
        std::min(least, (supports[j] + widening - x * std::cos(angles_[j])) / std::sin(angles_[j]));
  return std::max(least, 0.0);
}

std::optional<Gap> RootRegion::find_gap(double x, std::span<const Disc> discs) {
  const double rate = system_.rate();
  std::vector<std::pair<Complex, Complex>> steps;
  for (double left = x, width = 0.02 * rate; std::isfinite(left); left += width, width *= 1.5) {
    const auto [known, is_new] = heights_.try_emplace(left);
    if (is_new) known->second = height(left);
    if (known->second < 0) break;
    steps.emplace_back(left, Complex(left + width, std::min(known->second, 1e100)));
    if (std::isinf(known->second)) break;
  }
  for (const auto& [low, high] : steps) {
    if (const auto gap = gap_in(low, high.real(), discs, rate)) return Gap{*gap, high.imag()};
  }
  for (const auto& [low, high] : steps) {
    if (const auto gap = gap_in(low, high, discs, rate)) return Gap{*gap, high.imag()};
  }
  return std::nullopt;
}

}  // namespace tarry
