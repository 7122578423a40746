#include "analysis/dispersion.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <set>
#include <tuple>
#include <utility>

#include "analysis/dense.hpp"
#include "core/infinity.hpp"

namespace tarry {
namespace {

using Complex = std::complex<double>;

/// Between the wave numbers of a scan. A peak may be far narrower, since its flanks give it away.
constexpr double wave_ratio = 1.25;
/// So many of the rightmost roots are watched, since a flat branch can hide the flanks of a peak.
constexpr std::size_t watched_branches = 4;
/// Drift with a delay has peaks without end, of which the first few tell all.
constexpr std::size_t most_peaks = 12;
/// The collocation only gives guesses. The first degree serves slow roots, and the second a few
/// periods within the delay.
constexpr double usual_degree = 10;
constexpr double highest_degree = 24;
/// A scan solves some hundred dense eigenproblems, so many delayed unknowns share these points.
constexpr int most_past_points = 96;
/// Up to so many unknowns with no delay, the roots cost little more than a bound.
constexpr Eigen::Index few_unknowns = 8;

/// The Chebyshev points from 0 back to -`length`, and the polynomials through them.
class PastPoints {
 public:
  PastPoints(int degree, double length) : times_(degree + 1), weights_(degree + 1) {
    for (int j = 0; j <= degree; ++j) {
      times_[j] = length * (std::cos(std::numbers::pi * j / degree) - 1) / 2;
      weights_[j] = (j % 2 == 0 ? 1 : -1) * (j == 0 || j == degree ? 0.5 : 1.0);
    }
  }

  [[nodiscard]] Eigen::VectorXd values_at(double t) const {
    for (Eigen::Index j = 0; j < times_.size(); ++j) {
      if (t == times_[j]) return Eigen::VectorXd::Unit(times_.size(), j);
    }
    const Eigen::VectorXd shares = weights_.array() / (t - times_.array());
    return shares / shares.sum();
  }

  [[nodiscard]] Eigen::VectorXd slopes_at(int point) const {
    Eigen::VectorXd slopes = Eigen::VectorXd::Zero(times_.size());
    for (Eigen::Index j = 0; j < times_.size(); ++j) {
      if (j != point) slopes[j] = weights_[j] / weights_[point] / (times_[point] - times_[j]);
    }
    slopes[point] = -slopes.sum();
    return slopes;
  }

 private:
  Eigen::VectorXd times_;
  Eigen::VectorXd weights_;
};

/// The small delay system of one wave.
class WaveSystem {
 public:
  explicit WaveSystem(int unknowns) : present_(Eigen::MatrixXcd::Zero(unknowns, unknowns)) {}

  void add(int row, int column, double delay, Complex value) {
    size_ += std::abs(value);
    if (delay > 0) {
      past_.push_back({row, column, delay, value});
      longest_ = std::max(longest_, delay);
    } else {
      present_(row, column) += value;
    }
  }

  [[nodiscard]] double rounding() const { return 1e-14 * size_; }

  /// Rightmost first. Where it is plain that all lie left of `level`, a bound may stand for them.
  [[nodiscard]] std::vector<Complex> roots(double level) const {
    if (!past_.empty() || present_.rows() > few_unknowns) {
      if (const double bound = gershgorin_bound(level); bound < level) return {bound};
    }
    const Eigen::VectorXcd undelayed = eigenvalues(present_);
    if (past_.empty()) return rightmost({undelayed.begin(), undelayed.end()});
    const Eigen::VectorXcd rough = eigenvalues(generator(undelayed.imag().cwiseAbs().maxCoeff()));
    std::vector<Complex> found;
    for (const Complex guess : rightmost({rough.begin(), rough.end()})) {
      if (const auto root = polished(guess)) found.push_back(*root);
    }
    return found.empty() ? std::vector<Complex>{-infinity} : rightmost(found);
  }

 private:
  struct Delayed {
    int row;
    int column;
    double delay;
    Complex value;
  };

  static std::vector<Complex> rightmost(std::vector<Complex> roots) {
    std::erase_if(roots, [](Complex root) { return !std::isfinite(std::abs(root)); });
    std::ranges::sort(roots, std::greater(), [](Complex root) { return root.real(); });
    roots.resize(std::clamp<std::size_t>(roots.size(), 1, watched_branches), -infinity);
    return roots;
  }

  /// On the real part of any root to the right of `level`.
  [[nodiscard]] double gershgorin_bound(double level) const {
    Eigen::VectorXd bounds = present_.cwiseAbs().rowwise().sum() - present_.diagonal().cwiseAbs() +
                             present_.diagonal().real();
    for (const Delayed& term : past_)
      bounds[term.row] += std::abs(term.value) * std::exp(std::min(-level * term.delay, 300.0));
    return bounds.maxCoeff();
  }

  /// Collocated, with a past for just those unknowns that are read there.
  [[nodiscard]] Eigen::MatrixXcd generator(double frequency) const {
    std::map<int, Eigen::Index> firsts;
    for (const Delayed& term : past_) firsts[term.column] = 0;
    const int degree =
        std::clamp(most_past_points / static_cast<int>(firsts.size()), 1,
                   static_cast<int>(std::min(usual_degree + frequency * longest_, highest_degree)));
    const PastPoints points(degree, longest_);
    Eigen::Index size = present_.rows();
    for (auto& [column, first] : firsts) first = std::exchange(size, size + degree);
    Eigen::MatrixXcd matrix = Eigen::MatrixXcd::Zero(size, size);
    matrix.topLeftCorner(present_.rows(), present_.cols()) = present_;
    const auto add_row = [&](Eigen::Index row, int column, Complex factor,
                             const Eigen::VectorXd& shares) {
      for (int j = 0; j <= degree; ++j)
        matrix(row, j == 0 ? column : firsts[column] + j - 1) += factor * shares[j];
    };
    for (const Delayed& term : past_)
      add_row(term.row, term.column, term.value, points.values_at(-term.delay));
    for (const auto& [column, first] : firsts) {
      for (int j = 1; j <= degree; ++j) add_row(first + j - 1, column, 1, points.slopes_at(j));
    }
    return matrix;
  }

  /// By Newton's method on the determinant, so that no root is the collocation's alone.
  [[nodiscard]] std::optional<Complex> polished(Complex root) const {
    constexpr int most_steps = 40;
    for (int i = 0; i < most_steps && std::isfinite(std::abs(root)); ++i) {
      Eigen::MatrixXcd slope = Eigen::MatrixXcd::Identity(present_.rows(), present_.cols());
      Eigen::MatrixXcd matrix = root * slope - present_;
      for (const Delayed& term : past_) {
        const Complex value = term.value * std::exp(-root * term.delay);
        matrix(term.row, term.column) -= value;
        slope(term.row, term.column) += term.delay * value;
      }
      const std::optional<Eigen::MatrixXcd> ratio = solved(matrix, slope);
      if (!ratio) return root;
      const Complex step = 1.0 / ratio->trace();
      root -= step;
      if (std::abs(step) < 1e-9 * (std::abs(root) + 1 / longest_)) return root;
    }
    return std::nullopt;
  }

  Eigen::MatrixXcd present_;
  std::vector<Delayed> past_;
  double longest_ = 0;
  double size_ = 0;
};

/// The terms of one wave by their row, column and delay.
using WaveTerms = std::map<std::tuple<int, int, double>, Complex>;

/// Solves the row of an unknown for it, and puts that in its place. Those after it move up by one.
WaveTerms without_algebraic(const WaveTerms& terms, int unknown) {
  const auto renumbered = [&](int index) { return index > unknown ? index - 1 : index; };
  const auto pivot = terms.find({unknown, unknown, 0});
  WaveTerms others;
  for (const auto& [key, value] : terms) {
    const auto [row, column, delay] = key;
    if (row == unknown) continue;
    if (column != unknown) others[{renumbered(row), renumbered(column), delay}] += value;
    if (column != unknown || pivot == terms.end() || pivot->second == 0.0) continue;
    for (const auto& [inner, factor] : terms) {
      const auto [line, read, lag] = inner;
      if (line == unknown && read != unknown)
        others[{renumbered(row), renumbered(read), delay + lag}] -= value * factor / pivot->second;
    }
  }
  return others;
}

/// The growth of waves in one direction, by their number.
class GrowthCurve {
 public:
  GrowthCurve(const std::vector<LocalTerm>& terms, int unknowns, const WaveSearch& search)
      : unknowns_(unknowns), search_(search) {
    std::map<std::tuple<int, int, int, double, double, int>, double> sums;
    for (const LocalTerm& term : terms) {
      double value = term.value;
      double shift = 0;
      int order = 0;
      for (int axis = 0; axis < 3; ++axis) {
        value *= std::pow(search.direction[axis], term.derivatives[axis]);
        shift += search.direction[axis] * term.shift[axis];
        order += term.derivatives[axis];
      }
      sums[{term.row, term.column, order, term.delay, shift, term.nodes}] += value;
    }
    for (const auto& [key, value] : sums) {
      const auto [row, column, order, delay, shift, nodes] = key;
      if (value == 0) continue;
      terms_.push_back({row, column, order, delay, shift, nodes, value});
      if (nodes > 1) kernel_radius_ = std::max(kernel_radius_, std::abs(shift));
    }
  }

  [[nodiscard]] std::optional<Wave> highest_peak() const {
    if (only_falls()) return std::nullopt;
    std::optional<Wave> best;
    std::optional<double> record;
    for (const Wave& peak : peaks(search_.held / wave_ratio, highest_number())) {
      if (peak.number <= search_.held || !exceeds(peak, search_.level)) continue;
      // The sides take a part of the growth of a wave that travels, and perhaps all. So it counts
      // only if it outgrows the longer ones, whose roots are known.
      if (search_.meets_sides && std::abs(peak.root.imag()) > margin(peak)) {
        if (!record) record = highest_held_growth();
        if (!exceeds(peak, *record)) continue;
      }
      if (!best || (exceeds(peak, best->root.real()) &&
                    (!peak.is_endless || (best->root.real() < 0 && peak.root.real() > 0))))
        best = peak;
    }
    return best;
  }

 private:
  struct Term {
    int row;
    int column;
    int order;
    double delay;
    double shift;
    int nodes;
    double value;
  };
  struct Point {
    Wave wave;
    std::vector<Complex> roots;

    [[nodiscard]] double growth(std::size_t branch) const {
      return roots[std::min(branch, roots.size() - 1)].real();
    }
    /// Unlike a single one, this is smooth where those branches cross.
    [[nodiscard]] double growth_up_to(std::size_t last) const {
      double sum = 0;
      for (std::size_t branch = 0; branch <= last; ++branch) sum += growth(branch);
      return sum;
    }
  };

  /// In one equation with one delay, diffusion never raises the growth. Between sides, a scaling
  /// takes its drift away.
  [[nodiscard]] bool only_falls() const {
    std::set<double> delays{0};
    for (const Term& term : terms_) {
      delays.insert(term.delay);
      const bool is_mild =
          term.order == 2 ? term.value > 0 : term.order == 1 && search_.meets_sides;
      if (term.shift != 0 || (term.order > 0 && (term.delay > 0 || !is_mild))) return false;
    }
    return unknowns_ == 1 && delays.size() <= 2;
  }

  /// Well beyond the last at which two terms of unlike order balance.
  [[nodiscard]] double highest_number() const {
    constexpr double beyond = 100;
    constexpr double most_waves = 1e9;
    std::map<int, std::pair<double, double>> sizes;
    const auto note = [&](int order, double size) {
      auto& [least, most] = sizes.try_emplace(order, size, size).first->second;
      least = std::min(least, size);
      most = std::max(most, size);
    };
    note(0, std::abs(search_.level) + search_.least_rate);
    for (const Term& term : terms_) {
      note(term.order, std::abs(term.value));
      if (term.delay > 0) note(0, 1 / term.delay);
    }
    double number = search_.held;
    for (const auto& [low, of_low] : sizes) {
      for (const auto& [high, of_high] : sizes) {
        if (high > low)
          number = std::max(number, std::pow(of_low.second / of_high.first, 1.0 / (high - low)));
      }
    }
    return std::min(beyond * number, most_waves * search_.lowest);
  }

  [[nodiscard]] Point at(double number) const {
    WaveSystem system(unknowns_ - static_cast<int>(search_.algebraic.size()));
    WaveTerms coupled;
    for (const Term& term : terms_) {
      // A kernel averages such a wave away, which its few nodes would not.
      if (term.nodes > 1 && number * kernel_radius_ > term.nodes) continue;
      Complex value = term.value * std::polar(1.0, number * term.shift);
      for (int i = 0; i < term.order; ++i) value *= Complex(0, number);
      if (search_.algebraic.empty()) {
        system.add(term.row, term.column, term.delay, value);
      } else {
        coupled[{term.row, term.column, term.delay}] += value;
      }
    }
    for (std::size_t k = search_.algebraic.size(); k-- > 0;)
      coupled = without_algebraic(coupled, search_.algebraic[k]);
    for (const auto& [key, value] : coupled)
      system.add(std::get<0>(key), std::get<1>(key), std::get<2>(key), value);
    std::vector<Complex> roots = system.roots(search_.level);
    return {{number, roots[0], system.rounding()}, std::move(roots)};
  }

  [[nodiscard]] double margin(const Wave& wave) const {
    return wave.rounding + search_.tolerance * std::max(std::abs(wave.root), search_.least_rate);
  }

  /// A change of sign counts however small it is.
  [[nodiscard]] bool exceeds(const Wave& wave, double growth) const {
    return wave.root.real() > growth + margin(wave) ||
           (growth < -wave.rounding && wave.root.real() > wave.rounding);
  }

  /// The fastest wave that a golden section meets on its way to the top of a branch.
  [[nodiscard]] Wave refined(Point middle, double low, double high, std::size_t branch) const {
    constexpr double narrow = 1e-5;
    constexpr double section = 2 - std::numbers::phi;
    Wave best = middle.wave;
    while (high - low > narrow * high) {
      const double centre = middle.wave.number;
      Point next = at(std::lerp(centre, high - centre > centre - low ? high : low, section));
      if (next.growth(0) > best.root.real()) best = next.wave;
      if (next.growth_up_to(branch) > middle.growth_up_to(branch)) std::swap(next, middle);
      (next.wave.number < middle.wave.number ? low : high) = next.wave.number;
    }
    return best;
  }

  /// Those that rise above the valley before them, from the longest waves on.
  [[nodiscard]] std::vector<Wave> peaks(double from, double to) const {
    std::vector<Wave> found;
    Point before = at(from);
    Point here = at(from * wave_ratio);
    double valley = before.growth(0);
    // Rounding drowns a slow root among the shortest waves, so the end of a rise is kept.
    Wave risen = before.wave;
    std::size_t tries = 0;
    while (here.wave.number < to) {
      Point next = at(here.wave.number * wave_ratio);
      const double noise = next.wave.rounding;
      valley = std::min(valley, here.growth(0));
      if (std::abs(here.growth(0) - risen.root.real()) > noise) risen = here.wave;
      for (std::size_t branch = 0; branch < here.roots.size() && tries < most_peaks; ++branch) {
        const double height = here.growth(branch);
        const double fall = height - std::min(before.growth(branch), next.growth(branch));
        const bool is_twin = branch > 0 && height >= here.growth(branch - 1) - noise;
        // The top of a parabola is less than its fall above the highest of three points.
        if (is_twin || height <= before.growth(branch) || height <= next.growth(branch) + noise ||
            height + fall < search_.level)
          continue;
        ++tries;
        const Wave peak = refined(here, before.wave.number, next.wave.number, branch);
        if (exceeds(peak, valley)) found.push_back(peak);
      }
      before = std::exchange(here, std::move(next));
    }
    risen.is_endless = true;
    if (exceeds(risen, valley)) found.push_back(risen);
    return found;
  }

  [[nodiscard]] double highest_held_growth() const {
    double growth = std::max(at(search_.lowest).growth(0), at(search_.held).growth(0));
    for (const Wave& peak : peaks(search_.lowest / wave_ratio, search_.held)) {
      if (peak.number <= search_.held) growth = std::max(growth, peak.root.real());
    }
    return growth;
  }

  int unknowns_;
  WaveSearch search_;
  std::vector<Term> terms_;
  double kernel_radius_ = 0;
};

}  // namespace

std::optional<Wave> find_peak_of_growth(const std::vector<LocalTerm>& terms, int unknowns,
                                        const WaveSearch& search) {
  return GrowthCurve(terms, unknowns, search).highest_peak();
}

}  // namespace tarry
