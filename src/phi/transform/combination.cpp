#include "phi/transform/combination.hpp"

#include <algorithm>
#include <utility>

#include "core/log.hpp"
#include "phi/transform/lane_phi.hpp"
#include "phi/transform/newton_series.hpp"

namespace tarry::phi {
namespace {

/// `Count` vectors of modes, which are worked on together to hide latency.
template <class V, int Count>
class Block {
 public:
  static constexpr std::size_t lanes = lane_count<V>;

  TARRY_LANEWISE void evaluate(const double* z, const double* exp_z, int highest) {
    phi_.evaluate(z, exp_z, highest);
  }

  template <bool Predicts>
  TARRY_LANEWISE void combine(const Combination& combination, std::size_t at, double* out) const {
    V sum[Count] = {};
    V expected[Count] = {};
    V factor[Count];
    for (const Combination::Term& term : combination.terms) {
      weigh(term, factor);
#pragma GCC unroll 4
      for (int k = 0; k < Count; ++k) {
        // So much arithmetic lies between the loads that the processor does not look ahead enough.
        if (k * lanes % doubles_per_cache_line == 0) prefetch<2>(term.modes + at, k * lanes + 256);
        const V modes = load<V>(term.modes + at + k * lanes);
        sum[k] += factor[k] * modes;
        if (Predicts) expected[k] += term.extrapolation * modes;
      }
    }
    if (Predicts) {
      weigh(combination.corrector, factor);
#pragma GCC unroll 4
      for (int k = 0; k < Count; ++k) {
        store(combination.gain + at + k * lanes, factor[k]);
        store(combination.offset + at + k * lanes, sum[k] - factor[k] * expected[k]);
      }
    }
    if (combination.base != nullptr) {
#pragma GCC unroll 4
      for (int k = 0; k < Count; ++k) sum[k] += load<V>(combination.base + at + k * lanes);
    }
#pragma GCC unroll 4
    for (int k = 0; k < Count; ++k) store(out + k * lanes, sum[k]);
  }

 private:
  TARRY_LANEWISE void weigh(const Combination::Term& term, V (&factor)[Count]) const {
#pragma GCC unroll 4
    for (int k = 0; k < Count; ++k) factor[k] = term.weights[term.highest] * phi_(term.highest, k);
    for (int j = term.lowest; j < term.highest; ++j) {
#pragma GCC unroll 4
      for (int k = 0; k < Count; ++k) factor[k] += term.weights[j] * phi_(j, k);
    }
  }

  LanePhi<V, Count> phi_;
};

template <class V, bool Predicts>
TARRY_LANEWISE void combine_run(const Combination& combination, std::size_t first,
                                std::size_t count, const double* z, const double* exp_z) {
  constexpr std::size_t lanes = lane_count<V>;
  double* out = combination.out + first;
  // A ragged end overlaps the vector before it, so it is formed before anything is overwritten.
  const std::size_t last = count - lanes;
  const bool ragged = count % lanes != 0;
  Block<V, 1> single;
  double end[lanes] = {};
  if (ragged) {
    single.evaluate(z + last, exp_z + last, combination.highest);
    single.template combine<Predicts>(combination, first + last, end);
  }
  std::size_t i = 0;
  for (Block<V, 4> block; i + 4 * lanes <= count; i += 4 * lanes) {
    block.evaluate(z + i, exp_z + i, combination.highest);
    block.template combine<Predicts>(combination, first + i, out + i);
  }
  for (; i + lanes <= count; i += lanes) {
    single.evaluate(z + i, exp_z + i, combination.highest);
    single.template combine<Predicts>(combination, first + i, out + i);
  }
  if (ragged) store(out + last, load<V>(end));
}

TARRY_VECTORISED void combine_narrow(const Combination& combination, std::size_t first,
                                     std::size_t count, const double* z, const double* exp_z) {
  if (combination.gain != nullptr)
    return combine_run<Narrow, true>(combination, first, count, z, exp_z);
  combine_run<Narrow, false>(combination, first, count, z, exp_z);
}

TARRY_WIDE void combine_wide(const Combination& combination, std::size_t first, std::size_t count,
                             const double* z, const double* exp_z) {
  if (combination.gain != nullptr)
    return combine_run<Wide, true>(combination, first, count, z, exp_z);
  combine_run<Wide, false>(combination, first, count, z, exp_z);
}

/// For one mode. Each phi-function counts as a step of its recurrence.
std::size_t flops_of(const Combination& combination) {
  const auto weighing = [](const Combination::Term& term) {
    return 2 * (term.highest - term.lowest) + 1;
  };
  const bool predicts = combination.gain != nullptr;
  int flops = 2 * combination.highest + (predicts ? weighing(combination.corrector) + 2 : 0);
  for (const Combination::Term& term : combination.terms)
    flops += weighing(term) + (predicts ? 4 : 2);
  return static_cast<std::size_t>(flops);
}

/// Its highest is negative if all weights are zero.
Combination::Term trimmed(const double* weights, const double* modes) {
  Combination::Term term{weights, modes, 0, max_phi};
  while (term.highest >= 0 && weights[term.highest] == 0) --term.highest;
  while (term.lowest < term.highest && weights[term.lowest] == 0) ++term.lowest;
  return term;
}

}  // namespace

void Combination::assign(std::span<const PhiTerm> all, const double* new_base, double* new_out) {
  base = new_base;
  out = new_out;
  gain = offset = nullptr;
  newest = nullptr;
  series = nullptr;
  highest = 0;
  terms.clear();
  for (const PhiTerm& given : all) {
    const Term term = trimmed(given.weights.data(), given.modes);
    if (term.highest >= 0) terms.push_back(term);
    highest = std::max(highest, term.highest);
  }
}

void Combination::assign(const PhiCorrection& step) {
  assign({}, nullptr, step.newest.data());
  gain = step.work.data();
  offset = step.corrected.data();
  const auto kept = [&](const double* weights, const double* modes) {
    Term term = trimmed(weights, modes);
    term.highest = std::max(term.highest, 0);
    highest = std::max(highest, term.highest);
    return term;
  };
  corrector = kept(step.weights.data(), nullptr);
  for (std::size_t i = 0; i < step.terms.size(); ++i) {
    terms.push_back(kept(step.terms[i].weights.data(), step.terms[i].modes));
    terms.back().extrapolation = step.extrapolation[i];
  }
}

void Combination::keep_correction() {
  newest = std::exchange(out, gain);
  gain = offset = nullptr;
}

void combine_modes(const Combination& combination, std::size_t first, std::size_t count,
                   const double* z, const double* exp_z, Width width) {
  if (combination.series != nullptr && count >= NewtonSeries::fewest_modes) {
    combination.series->sum(combination, first, count, z, exp_z, width);
  } else if (combination.series != nullptr || count < lane_count<Narrow>) {
    for (std::size_t i = 0; i < count; ++i) combine_mode(combination, first + i, z[i]);
  } else {
    if (is_logging()) log_flops(flops_of(combination) * count);
    const bool is_wide = width == Width::wide && count >= lane_count<Wide>;
    (is_wide ? combine_wide : combine_narrow)(combination, first, count, z, exp_z);
  }
}

TARRY_VECTORISED void combine_mode(const Combination& combination, std::size_t mode, double z) {
  if (is_logging()) log_flops(flops_of(combination));
  if (combination.series != nullptr && combination.series->is_too_stiff(combination, z))
    return combination.series->sum_stiff(combination, mode, z);
  double phi[max_phi + 1];
  scalar_phi(z, combination.highest, phi);
  double sum = 0;
  double expected = 0;
  for (const Combination::Term& term : combination.terms) {
    sum += term.factor(phi) * term.modes[mode];
    expected += term.extrapolation * term.modes[mode];
  }
  if (combination.newest != nullptr)
    sum = combination.corrector.factor(phi) * (combination.newest[mode] - expected);
  if (combination.gain != nullptr) {
    combination.gain[mode] = combination.corrector.factor(phi);
    combination.offset[mode] = sum - combination.gain[mode] * expected;
  }
  combination.out[mode] = combination.base != nullptr ? combination.base[mode] + sum : sum;
}

}  // namespace tarry::phi
