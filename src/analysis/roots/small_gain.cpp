#include "analysis/roots/small_gain.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "analysis/dense.hpp"
#include "analysis/factors.hpp"
#include "analysis/roots/dominant_eigenvalue.hpp"
#include "core/array.hpp"
#include "core/infinity.hpp"

namespace tarry {
namespace {

/// Channels of different kinds have unlike units, or respond most to unlike modes.
enum ChannelKind : std::size_t { plain_term, difference_term, dirichlet_data, auxiliary, kinds };

/// The work grows with the square of the groups.
constexpr std::size_t most_groups = 4;
/// A disc takes at most this share of the distance to the nearest eigenvalue.
constexpr double widest_share = 0.6;
/// Arnoldi's method approaches a norm from below.
constexpr double gain_margin = 1.01;

constexpr Effort for_gain{6, 16, 2e-3};
constexpr Effort for_distance{8, 20, 1e-2};
constexpr Effort for_growth{3, 5, 5e-2};

}  // namespace

/// The maps between the channels at one centre.
class SmallGain::Loop {
 public:
  Loop(const SmallGain& owner, Complex centre, double left)
      : owner_(owner),
        factors_(system_.comm(), undelayed(centre), system_.dimension(), owner.prefix_),
        inputs_(owner.groups_, std::vector<double>(system_.size())) {
    // A channel's strength is shared evenly between its input and its output.
    for (const Channel& channel : owner.channels_) {
      const double decay = std::exp(-left * channel.delay);
      const double squared_scale = std::pow(owner.scales_[channel.row], 2);
      inputs_[channel.group][channel.row] += channel.strength * decay / squared_scale;
      outputs_.push_back(channel.strength > 0 ? squared_scale * decay / channel.strength : 0);
    }
    for (std::vector<double>& input : inputs_) {
      for (double& weight : input) weight = std::sqrt(weight);
    }
  }

  /// The eigenvalue of (centre - A)^-1 with the largest modulus.
  Complex nearest() {
    const std::vector<double>& scales = owner_.scales_;
    return dominant_eigenvalue(system_, for_distance, [&](Mode x) {
      for (std::size_t i = 0; i < x.size(); ++i) x[i] *= system_.is_free(i) ? 1 / scales[i] : 0;
      solve(x, 1, false);
      for (std::size_t i = 0; i < x.size(); ++i) x[i] *= system_.is_free(i) ? scales[i] : 0;
      return x;
    });
  }

  /// The Perron root of the norms between the groups, which no scaling of a group changes. With a
  /// `power` of 2 it is that of the loop's derivative by λ.
  double gain(int power, const Effort& effort) {
    const auto groups = static_cast<int>(owner_.groups_);
    if (groups == 0) return 0;
    Eigen::MatrixXcd norms(groups, groups);
    for (int from = 0; from < groups; ++from) {
      for (int to = 0; to < groups; ++to) {
        const Complex square = dominant_eigenvalue(system_, effort, [&](Mode x) {
          for (std::size_t i = 0; i < x.size(); ++i) x[i] *= inputs_[from][i];
          solve(x, power, false);
          x = read_and_return(x, to);
          solve(x, power, true);
          for (std::size_t i = 0; i < x.size(); ++i) x[i] *= inputs_[from][i];
          return x;
        });
        if (std::isinf(square.real())) return infinity;
        norms(to, from) = std::sqrt(std::abs(square));
      }
    }
    return std::abs(largest_eigenvalue(norms));
  }

 private:
  [[nodiscard]] Owned<Mat> undelayed(Complex centre) const {
    return system_.assemble(2, 1, [&](std::span<const Coupling> terms, std::span<Complex> value) {
      if (system_.is_diagonal(terms[0]) && system_.is_free(terms[0].row)) value[0] = centre;
      for (const Coupling& term : terms) value[0] -= term.delay == 0 ? term.value : 0;
    });
  }

  /// Applies a power of the resolvent. The result is infinite if the centre is an eigenvalue.
  void solve(Mode& x, int power, bool is_adjoint) {
    for (int round = 0; round < power; ++round) {
      for (std::size_t i = 0; i < x.size(); ++i) {
        const Complex entry = round == 0 || system_.is_free(i) ? x[i] : 0;
        given_[2 * i] = entry.real();
        given_[2 * i + 1] = entry.imag();
      }
      has_failed_ = has_failed_ || !factors_.solve(given_.data(), solved_.data(), is_adjoint);
      for (std::size_t i = 0; i < x.size(); ++i)
        x[i] = has_failed_ ? infinity : Complex(solved_[2 * i], solved_[2 * i + 1]);
    }
  }

  /// C* C x, where C gives the weighted outputs of a group's channels.
  [[nodiscard]] Mode read_and_return(const Mode& x, std::size_t group) const {
    const Couplings& couplings = system_.couplings();
    Mode result(x.size());
    std::vector<double> part(x.size());
    for (const Complex unit : {Complex(1), Complex(0, 1)}) {
      for (std::size_t i = 0; i < x.size(); ++i) part[i] = unit == 1.0 ? x[i].real() : x[i].imag();
      std::vector<double> terms = system_.at_columns(part);
      std::vector<double> signals(outputs_.size());
      for (std::size_t k = 0; k < terms.size(); ++k) {
        if (couplings[k].delay > 0) signals[owner_.channel_of_[k]] += couplings[k].value * terms[k];
      }
      for (std::size_t c = 0; c < signals.size(); ++c)
        signals[c] *= owner_.channels_[c].group == group ? outputs_[c] : 0;
      for (std::size_t k = 0; k < terms.size(); ++k)
        terms[k] = couplings[k].delay > 0 ? couplings[k].value * signals[owner_.channel_of_[k]] : 0;
      part = system_.sum_by_column(terms);
      for (std::size_t i = 0; i < x.size(); ++i) result[i] += unit * part[i];
    }
    return result;
  }

  const SmallGain& owner_;
  const DelaySystem& system_ = owner_.system_;
  Factors factors_;
  std::vector<std::vector<double>> inputs_;  ///< the weight of each row, by group
  std::vector<double> outputs_;              ///< the squared weight of each channel
  Array given_{2 * system_.size()};
  Array solved_{2 * system_.size()};
  bool has_failed_ = false;
};

SmallGain::SmallGain(const DelaySystem& system, std::span<const double> scales, const char* prefix)
    : system_(system),
      prefix_(prefix),
      scales_(scales.begin(), scales.end()),
      channel_of_(system.couplings().size()) {
  const std::vector<double> read = system.at_columns(scales);
  std::map<double, std::size_t> in_row;
  struct Sums {
    double values = 0;
    double moduli = 0;
  };
  std::vector<Sums> sums;
  for (std::size_t k = 0; k < read.size(); ++k) {
    const Coupling& term = system.couplings()[k];
    if (term.delay == 0) continue;
    if (!channels_.empty() && channels_.back().row != term.row) in_row.clear();
    const auto [known, is_new] = in_row.try_emplace(term.delay, channels_.size());
    if (is_new) {
      channels_.push_back({term.row, term.delay});
      sums.emplace_back();
    }
    const std::size_t c = channel_of_[k] = known->second;
    const bool is_scaled = scales[term.row] > 0 && read[k] > 0;
    channels_[c].strength += std::abs(term.value) * (is_scaled ? scales[term.row] / read[k] : 1);
    sums[c] = {sums[c].values + term.value, sums[c].moduli + std::abs(term.value)};
  }
  std::ranges::replace(scales_, 0.0, 1.0);
  std::vector<std::size_t> found;
  for (std::size_t c = 0; c < channels_.size(); ++c) {
    const std::size_t row = channels_[c].row;
    const bool cancels = system.dimension() > 0 && std::abs(sums[c].values) < sums[c].moduli / 2;
    found.push_back(row >= system.state_size() ? auxiliary
                    : !system.is_free(row)     ? dirichlet_data
                    : cancels                  ? difference_term
                                               : plain_term);
  }
  form_groups(found);
}

/// One for each kind and unknown if those are few, and else for each kind.
void SmallGain::form_groups(std::span<const std::size_t> found) {
  for (const EntryOrder order : {system_.order(), EntryOrder(1)}) {
    const std::size_t unknowns = order.components();
    const auto label = [&](std::size_t c) {
      return found[c] * unknowns +
             (found[c] == auxiliary ? 0 : order.component_of(channels_[c].row));
    };
    std::vector<double> is_used(kinds * unknowns);
    for (std::size_t c = 0; c < channels_.size(); ++c) is_used[label(c)] = 1;
    system_.comm().max(is_used);
    std::vector<std::size_t> numbers;
    groups_ = 0;
    for (const double flag : is_used) numbers.push_back(flag > 0 ? groups_++ : 0);
    for (std::size_t c = 0; c < channels_.size(); ++c) channels_[c].group = numbers[label(c)];
    if (groups_ <= most_groups) return;
  }
}

GainProbe SmallGain::probe(Complex centre, double left) const {
  Loop loop(*this, centre, left);
  GainProbe found{centre, left, system_.longest_delay(), centre, infinity};
  const Complex inverse = loop.nearest();
  if (std::isinf(inverse.real()) || inverse == 0.0) return found;
  found.eigenvalue = centre - 1.0 / inverse;
  // A gain that is tiny, or at a zero of the loop, says little of its growth.
  found.gain = gain_margin * loop.gain(1, for_gain) + 1e-9;
  if (found.gain < 1)
    found.order = std::max(loop.gain(2, for_growth) / std::abs(inverse) / found.gain, 0.5);
  return found;
}

Disc GainProbe::disc(double x) const {
  const double bound = gain * std::exp(std::max(left - x, 0.0) * delay);
  // At a share t of the distance, the gain has grown by (1 - t)^-order.
  const double share = bound < 1 ? std::min(1 - std::pow(bound, 1 / order), widest_share) : 0;
  return {.shift = centre,
          .radius = share * std::abs(centre - eigenvalue),
          .origin = {std::min(x, left), centre.imag()},
          .trust = infinity,
          .depth = 0};
}

}  // namespace tarry
