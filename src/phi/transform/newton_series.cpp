#include "phi/transform/newton_series.hpp"

#include <algorithm>
#include <cstdint>
#include <limits>
#include <numeric>

#include "core/log.hpp"
#include "phi/transform/lane_phi.hpp"

namespace tarry::phi {
namespace {

/// Only a mode whose z is below this may end early. A step damps it faster than an explicit g could
/// make it grow, so its errors neither add up nor seed a pattern.
constexpr double most_damped_z = -1;
/// Below this z a mode keeps less of its old value than that value's rounding.
constexpr double forgetful_z = -37;
/// A term may only be passing through zero, so it counts as at least this share of the one before.
constexpr double steepest_fall = 1.0 / 32;
/// How many modes ahead it fetches the values that it has needed here.
constexpr std::ptrdiff_t modes_ahead = 512;

/// All ones in the lanes where a < b.
template <class V>
TARRY_LANEWISE Bits<V> below(const V& a, double b) {
  return reinterpret_cast<Bits<V>>(a - b) >> 63;
}

template <class V>
TARRY_LANEWISE V magnitude(const V& a) {
  return reinterpret_cast<V>(reinterpret_cast<Bits<V>>(a) &
                             std::numeric_limits<std::int64_t>::max());
}

/// The series of two vectors of modes, which go on together while any lane does.
template <class V>
class SeriesBlock {
 public:
  static constexpr int count = 2;
  static constexpr std::size_t lanes = lane_count<V>;

  TARRY_LANEWISE SeriesBlock(const NewtonSeries& series, const Combination& combination,
                             std::size_t at)
      : series_(series), combination_(combination), at_(at) {}

  /// Returns how many terms it took.
  TARRY_LANEWISE std::size_t run(const double* z, const double* exp_z, LanePhi<V, count>& all) {
    const int order = static_cast<int>(combination_.terms.size()) - 1;
    const bool has_all_phi = begin(z, exp_z, order + 1);
    if (has_all_phi) all.evaluate(z, exp_z, order + 1);
    std::size_t taken = 0;
#pragma GCC unroll 9
    for (int q = 0; q < max_phi; ++q) {
      V weight[count];
      weigh(q, has_all_phi ? &all : nullptr, weight);
      if (q == order || (q > 1 && !any(goes_on_[0] | goes_on_[1]))) break;
      add_term(q, weight, z);
      ++taken;
    }
    finish();
    return taken;
  }

 private:
  /// Returns whether some z is too small for the phi-functions to recur upward, as they are needed.
  TARRY_LANEWISE bool begin(const double* z, const double* exp_z, int highest) {
    Bits<V> some_small{};
    Bits<V> some_remember{};
#pragma GCC unroll 2
    for (int k = 0; k < count; ++k) {
      const V argument = load<V>(z + k * lanes);
      some_small |= within(argument, changeover(highest));
      some_remember |= ~below(argument, forgetful_z);
      is_damped_[k] = below(argument, most_damped_z);
      has_last_[k] = goes_on_[k] = ~Bits<V>{};
      phi_[0][k] = load<V>(exp_z + k * lanes);
    }
    if (combination_.newest == nullptr && any(some_remember)) {
#pragma GCC unroll 2
      for (int k = 0; k < count; ++k) sum_[k] = phi_[0][k] * fetch(combination_.terms[0].modes, k);
    }
    if (any(some_small)) return true;
#pragma GCC unroll 2
    for (int k = 0; k < count; ++k) inverse_[k] = 1 / load<V>(z + k * lanes);
    return false;
  }

  /// Finds W_q, which is the gain of the lanes that have taken all terms before it.
  TARRY_LANEWISE void weigh(int q, const LanePhi<V, count>* all, V (&weight)[count]) {
    const auto& of_phi = series_.term(q).of_phi;
#pragma GCC unroll 2
    for (int k = 0; k < count; ++k) {
      phi_[q + 1][k] =
          all != nullptr ? (*all)(q + 1, k) : (phi_[q][k] - inverse_factorial[q]) * inverse_[k];
      weight[k] = of_phi[0] * phi_[1][k];
#pragma GCC unroll 8
      for (int j = 1; j <= q; ++j) weight[k] += of_phi[j] * phi_[j + 1][k];
      gain_[k] = select(has_last_[k], weight[k], gain_[k]);
    }
  }

  TARRY_LANEWISE void add_term(int q, const V (&weight)[count], const double* z) {
    const auto& of_values = series_.term(q).of_values;
#pragma GCC unroll 2
    for (int k = 0; k < count; ++k) {
      values_[q][k] = fetch(combination_.terms[q + 1].modes, k);
      V difference = of_values[0] * values_[0][k];
#pragma GCC unroll 8
      for (int i = 1; i <= q; ++i) difference += of_values[i] * values_[i][k];
      difference = select(goes_on_[k], difference, V{});
      sum_[k] += weight[k] * difference;
      expected_[k] += difference;
      size_[k] = magnitude(weight[k] * difference) + steepest_fall * size_[k];
      has_last_[k] = goes_on_[k];
      if (q > 0) goes_on_[k] &= ~(is_damped_[k] & below(size_[k], series_.negligible()));
      goes_on_[k] &= ~below(load<V>(z + k * lanes), series_.term(q + 1).least_z);
    }
  }

  TARRY_LANEWISE void finish() const {
#pragma GCC unroll 2
    for (int k = 0; k < count; ++k) {
      if (combination_.newest != nullptr) {
        put(combination_.out, k, gain_[k] * (fetch(combination_.newest, k) - expected_[k]));
        continue;
      }
      put(combination_.out, k, sum_[k]);
      put(combination_.gain, k, gain_[k]);
      put(combination_.offset, k, sum_[k] - gain_[k] * expected_[k]);
    }
  }

  TARRY_LANEWISE V fetch(const double* modes, int k) const {
    if (k * lanes % doubles_per_cache_line == 0) prefetch<2>(modes + at_ + k * lanes, modes_ahead);
    return load<V>(modes + at_ + k * lanes);
  }

  TARRY_LANEWISE void put(double* modes, int k, const V& values) const {
    if (k * lanes % doubles_per_cache_line == 0) prefetch<2>(modes + at_ + k * lanes, modes_ahead);
    store(modes + at_ + k * lanes, values);
  }

  const NewtonSeries& series_;
  const Combination& combination_;
  std::size_t at_;
  V phi_[max_phi + 1][count];
  V values_[max_phi][count];
  V inverse_[count] = {};
  V sum_[count] = {};
  V expected_[count] = {};  ///< g at the end of the step
  V gain_[count] = {};
  V size_[count] = {};  ///< of the last term
  Bits<V> is_damped_[count];
  Bits<V> has_last_[count];
  Bits<V> goes_on_[count];
};

/// Most modes of a fine grid end after two terms, and those need no masks. It sums such blocks from
/// `next` on, and returns the first that is not one, whose results are still to be written.
template <class V, bool Predicts>
TARRY_LANEWISE std::size_t sum_short_blocks(const NewtonSeries& series,
                                            const Combination& combination, std::size_t first,
                                            std::size_t next, std::size_t count, const double* z,
                                            const double* exp_z) {
  constexpr std::size_t lanes = lane_count<V>;
  // Copies, since for all that the compiler knows a store could change the originals.
  const std::array terms{series.term(0), series.term(1), series.term(2)};
  const double negligible = series.negligible();
  const double* other = (Predicts ? combination.terms[0].modes : combination.newest) + first;
  const double* newer = combination.terms[1].modes + first;
  const double* older = combination.terms[2].modes + first;
  double* out = combination.out + first;
  double* gains = Predicts ? combination.gain + first : nullptr;
  double* offsets = Predicts ? combination.offset + first : nullptr;
  for (; next + 2 * lanes <= count; next += 2 * lanes) {
    Bits<V> goes_on{};
    const bool reads_other = !Predicts || any(~(below(load<V>(z + next), forgetful_z) &
                                                below(load<V>(z + next + lanes), forgetful_z)));
#pragma GCC unroll 2
    for (std::size_t k = 0; k < 2; ++k) {
      const std::size_t i = next + k * lanes;
      if (k * lanes % doubles_per_cache_line == 0) {
        prefetch<2>(newer + i, modes_ahead);
        prefetch<2>(older + i, modes_ahead);
        prefetch<2>(out + i, modes_ahead);
        if (reads_other) prefetch<2>(other + i, modes_ahead);
        if (Predicts) prefetch<2>(gains + i, modes_ahead);
        if (Predicts) prefetch<2>(offsets + i, modes_ahead);
      }
      const V argument = load<V>(z + i);
      const Bits<V> is_large = below(argument, -changeover(3));
      const V inverse = 1 / select(is_large, argument, V{} + 1);
      const V phi_0 = load<V>(exp_z + i);
      const V phi_1 = (phi_0 - 1) * inverse;
      const V phi_2 = (phi_1 - 1) * inverse;
      const V phi_3 = (phi_2 - 0.5) * inverse;
      const V value = load<V>(newer + i);
      const V difference =
          terms[1].of_values[0] * value + terms[1].of_values[1] * load<V>(older + i);
      const V term_0 = terms[0].of_phi[0] * phi_1 * value;
      const V term_1 = (terms[1].of_phi[0] * phi_1 + terms[1].of_phi[1] * phi_2) * difference;
      const V gain =
          terms[2].of_phi[0] * phi_1 + terms[2].of_phi[1] * phi_2 + terms[2].of_phi[2] * phi_3;
      const V size = magnitude(term_1) + steepest_fall * magnitude(term_0);
      goes_on |= ~(is_large & (below(size, negligible) | below(argument, terms[2].least_z)));
      const V given = reads_other ? load<V>(other + i) : V{};
      if constexpr (Predicts) {
        const V sum = phi_0 * given + term_0 + term_1;
        store(out + i, sum);
        store(gains + i, gain);
        store(offsets + i, sum - gain * (value + difference));
      } else {
        store(out + i, gain * (given - (value + difference)));
      }
    }
    if (any(goes_on)) break;
  }
  return next;
}

template <class V>
TARRY_LANEWISE void sum_blocks(const NewtonSeries& series, const Combination& combination,
                               std::size_t first, std::size_t count, const double* z,
                               const double* exp_z) {
  constexpr std::size_t length = SeriesBlock<V>::count * lane_count<V>;
  LanePhi<V, SeriesBlock<V>::count> all{};
  const bool may_be_short = combination.terms.size() > 2 && series.term(1).least_z == -infinity;
  bool was_long = false;
  // Of a mode that takes so many terms: their weights and the next, differences and sums.
  const auto flops = [](std::size_t terms) { return (2 * terms + 9) * terms + 7; };
  std::size_t done = 0;
  for (std::size_t next = 0; next < count; next += length) {
    if (may_be_short && !was_long) {
      const std::size_t from = next;
      next = combination.newest == nullptr
                 ? sum_short_blocks<V, true>(series, combination, first, next, count, z, exp_z)
                 : sum_short_blocks<V, false>(series, combination, first, next, count, z, exp_z);
      done += flops(2) * (next - from);
      if (next == count) break;
    }
    // The last block may overlap the one before, since nothing is formed in place.
    const std::size_t i = std::min(next, count - length);
    const std::size_t terms =
        SeriesBlock<V>(series, combination, first + i).run(z + i, exp_z + i, all);
    was_long = terms > 2;
    done += flops(terms) * (i + length - next);
  }
  log_flops(done);
}

TARRY_VECTORISED void sum_narrow(const NewtonSeries& series, const Combination& combination,
                                 std::size_t first, std::size_t count, const double* z,
                                 const double* exp_z) {
  sum_blocks<Narrow>(series, combination, first, count, z, exp_z);
}

TARRY_WIDE void sum_wide(const NewtonSeries& series, const Combination& combination,
                         std::size_t first, std::size_t count, const double* z,
                         const double* exp_z) {
  sum_blocks<Wide>(series, combination, first, count, z, exp_z);
}

}  // namespace

void NewtonSeries::assign(double h, std::span<const double> nodes, double negligible,
                          std::span<const double> most_stiffness) {
  negligible_ = negligible;
  terms_[0] = {.of_values = {1}, .of_phi = {h}};
  for (std::size_t q = 1; q <= nodes.size(); ++q) {
    // The polynomial gains a root at the last node, and stays 1 at the end of the step. Its power j
    // integrates to j! phi_{j+1}.
    const Term& last = terms_[q - 1];
    Term& term = terms_[q];
    const double root = nodes[q - 1];
    const double scale = 1 / (1 - root);
    for (std::size_t j = 0; j <= q; ++j) {
      const double raised = j > 0 ? static_cast<double>(j) * last.of_phi[j - 1] : 0;
      term.of_phi[j] = scale * (raised - (j < q ? root * last.of_phi[j] : 0));
    }
    term.least_z = q < most_stiffness.size() ? -most_stiffness[q] : -infinity;
    if (q == nodes.size()) break;
    term.of_values[q] = 1;
    for (std::size_t i = 0; i < q; ++i) {
      term.of_values[i] = last.of_values[i] * (1 - root) / (nodes[i] - nodes[q]);
      term.of_values[q] *= (1 - nodes[i]) / (nodes[q] - nodes[i]);
    }
  }
}

void NewtonSeries::sum(const Combination& combination, std::size_t first, std::size_t count,
                       const double* z, const double* exp_z, Width width) const {
  const bool is_wide = width == Width::wide && count >= 2 * lane_count<Wide>;
  (is_wide ? sum_wide : sum_narrow)(*this, combination, first, count, z, exp_z);
}

void NewtonSeries::sum_stiff(const Combination& combination, std::size_t mode, double z) const {
  const auto phi = phi_values(z, combination.highest);
  const auto weight = [&](std::size_t q) {
    return std::inner_product(phi.data() + 1, phi.data() + q + 2, terms_[q].of_phi.data(), 0.0);
  };
  double sum = phi[0] * combination.terms[0].modes[mode];
  double expected = 0;
  std::size_t q = 0;
  for (; z >= terms_[q].least_z; ++q) {
    double difference = 0;
    for (std::size_t i = 0; i <= q; ++i)
      difference += terms_[q].of_values[i] * combination.terms[i + 1].modes[mode];
    sum += weight(q) * difference;
    expected += difference;
  }
  const double gain = weight(q);
  if (combination.newest != nullptr) {
    combination.out[mode] = gain * (combination.newest[mode] - expected);
    return;
  }
  combination.out[mode] = sum;
  combination.gain[mode] = gain;
  combination.offset[mode] = sum - gain * expected;
}

}  // namespace tarry::phi
