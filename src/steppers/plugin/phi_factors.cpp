#include "steppers/plugin/phi_factors.hpp"

#include <algorithm>
#include <utility>

#include "algebra/simd.hpp"

namespace tarry {
namespace {

/// A few modes at a time, so that each vector is read once and `out` may be any of them.
TARRY_VECTORISED void sum_scaled_modes(const double* const* factors, std::span<const PhiTerm> terms,
                                       std::span<double> out) {
  constexpr std::size_t batch = 32;
  std::size_t first = 0;
  for (; first + batch <= out.size(); first += batch) {
    double sums[batch] = {};
    for (std::size_t k = 0; k < terms.size(); ++k) {
      const double* factor = factors[k] + first;
      const double* modes = terms[k].modes + first;
#pragma GCC unroll 32
      for (std::size_t i = 0; i < batch; ++i) sums[i] += factor[i] * modes[i];
    }
#pragma GCC unroll 32
    for (std::size_t i = 0; i < batch; ++i) out[first + i] = sums[i];
  }
  for (; first < out.size(); ++first) {
    double sum = 0;
    for (std::size_t k = 0; k < terms.size(); ++k) sum += factors[k][first] * terms[k].modes[first];
    out[first] = sum;
  }
}

}  // namespace

void PhiFactors::begin(double h) {
  if (std::exchange(h_, h) != h) known_ = 0;
}

std::size_t PhiFactors::find(PhiEngine& engine, double tau, const PerPhi& weights) {
  for (std::size_t i = 0; i < known_; ++i) {
    if (kept_[i].tau == tau && kept_[i].weights == weights) return i;
  }
  if (known_ == most) return most;
  if (known_ == kept_.size()) kept_.push_back({.factors = Array(engine.size())});
  Kept& fresh = kept_[known_];
  fresh.tau = tau;
  fresh.weights = weights;
  std::ranges::fill(fresh.factors, 1.0);
  const PhiTerm of_ones{weights, fresh.factors.data()};
  engine.apply(tau, {&of_ones, 1}, nullptr, fresh.factors, 0);
  return known_++;
}

bool PhiFactors::apply(PhiEngine& engine, double tau, std::span<const PhiTerm> terms,
                       std::span<double> out) {
  factors_.clear();
  for (const PhiTerm& term : terms) {
    const std::size_t index = find(engine, tau, term.weights);
    if (index == most) return false;
    factors_.push_back(kept_[index].factors.data());
  }
  sum_scaled_modes(factors_.data(), terms, out);
  return true;
}

}  // namespace tarry
