#include "phi/transform/spectrum.hpp"

#include <algorithm>

#include "core/log.hpp"
#include "phi/functions.hpp"

namespace tarry::phi {
namespace {

/// The modes whose arguments are prepared at once; they stay in the first cache.
constexpr std::size_t chunk = 512;
/// Up to here vectors cost more to set up than they save.
constexpr std::size_t most_scalar_modes = 3;
/// While no factor of exp(z) exceeds exp(this), none that matters underflows.
constexpr double most_factored_growth = 100;

TARRY_VECTORISED void fill_arguments(double h, const double* along, double across,
                                     std::size_t count, double* z) {
#pragma omp simd
  for (std::size_t i = 0; i < count; ++i) z[i] = h * (along[i] + across);
}

TARRY_VECTORISED void fill_with_products(double h, const double* along, double across,
                                         const double* exp_along, double exp_across,
                                         std::size_t count, double* z, double* exp_z) {
#pragma omp simd
  for (std::size_t i = 0; i < count; ++i) {
    const double argument = h * (along[i] + across);
    const double factor = exp_along[i];
    z[i] = argument;
    exp_z[i] = (argument < least_exponent ? 0 : factor) * exp_across;
  }
}

TARRY_VECTORISED void add_row_product(double factor, const double* along, double across,
                                      std::size_t count, const double* modes, const double* base,
                                      double* out) {
#pragma omp simd
  for (std::size_t i = 0; i < count; ++i)
    out[i] = base[i] + factor * (along[i] + across) * modes[i];
}

void fill_factors(double h, const std::vector<double>& eigenvalues, std::vector<double>& factors) {
  factors.resize(eigenvalues.size());
  fill_arguments(h, eigenvalues.data(), 0, factors.size(), factors.data());
  exponentials(factors.data(), factors.size(), least_exponent - most_factored_growth,
               factors.data());
}

double positive_maximum(const std::vector<double>& values) {
  return values.empty() ? 0 : std::max(0.0, std::ranges::max(values));
}

}  // namespace

Spectrum::Spectrum(std::size_t first, std::vector<double> along, std::vector<double> across,
                   Width width)
    : first_(first),
      size_(along.size() * across.size()),
      along_(std::move(along)),
      across_(std::move(across)),
      width_(width),
      growth_(positive_maximum(along_) + positive_maximum(across_)) {}

Spectrum::Spectrum(std::size_t first, std::size_t count, double eigenvalue)
    : first_(first), size_(count), along_{eigenvalue}, across_{0} {}

void Spectrum::apply(double h, const Combination& combination) {
  if (size_ > 1 && along_.size() == 1 && across_.size() == 1) return apply_uniform(h, combination);
  if (size_ > most_scalar_modes) return apply_by_chunks(h, combination);
  if (size_ == 0) return;
  std::size_t mode = first_;
  for (const double across : across_) {
    for (const double along : along_) combine_mode(combination, mode++, h * (along + across));
  }
}

void Spectrum::add_product(double factor, const double* modes, const double* base,
                           double* out) const {
  if (along_.size() == 1 && across_.size() == 1) {
    const std::array parts{Scaled{1, base + first_},
                           Scaled{factor * (along_[0] + across_[0]), modes + first_}};
    return combine(parts, out + first_, size_);
  }
  log_flops(4 * size_);
  std::size_t at = first_;
  for (const double across : across_) {
    add_row_product(factor, along_.data(), across, along_.size(), modes + at, base + at, out + at);
    at += along_.size();
  }
}

void Spectrum::apply_uniform(double h, const Combination& combination) {
  const auto phi = phi_values(h * (along_[0] + across_[0]), combination.highest);
  parts_.clear();
  if (combination.newest != nullptr) {
    const double gain = combination.corrector.factor(phi.data());
    for (const Combination::Term& term : std::span(combination.terms).subspan(1))
      parts_.push_back({-gain * term.extrapolation, term.modes + first_});
    parts_.push_back({gain, combination.newest + first_});
    return combine(parts_, combination.out + first_, size_);
  }
  for (const Combination::Term& term : combination.terms)
    parts_.push_back({term.factor(phi.data()), term.modes + first_});
  if (combination.base != nullptr) parts_.push_back({1, combination.base + first_});
  combine(parts_, combination.out + first_, size_);
  if (combination.gain == nullptr) return;
  const double gain = combination.corrector.factor(phi.data());
  std::fill_n(combination.gain + first_, size_, gain);
  for (std::size_t i = 0; i < parts_.size(); ++i)
    parts_[i].factor -= gain * combination.terms[i].extrapolation;
  combine(parts_, combination.offset + first_, size_);
}

void Spectrum::apply_by_chunks(double h, const Combination& combination) {
  const bool factored = across_.size() > 1 && h * growth_ <= most_factored_growth;
  if (factored) {
    fill_factors(h, along_, exp_along_);
    fill_factors(h, across_, exp_across_);
  }
  log_flops((factored ? 3 : 2) * size_);
  alignas(64) double z[chunk];
  alignas(64) double exp_z[chunk];
  std::size_t row = 0;
  std::size_t column = 0;
  for (std::size_t done = 0; done < size_; done += chunk) {
    const std::size_t count = std::min(chunk, size_ - done);
    for (std::size_t filled = 0; filled < count;) {
      const std::size_t piece = std::min(count - filled, along_.size() - column);
      if (factored) {
        fill_with_products(h, &along_[column], across_[row], &exp_along_[column], exp_across_[row],
                           piece, z + filled, exp_z + filled);
      } else {
        fill_arguments(h, &along_[column], across_[row], piece, z + filled);
      }
      filled += piece;
      column += piece;
      if (column == along_.size()) {
        column = 0;
        ++row;
      }
    }
    if (!factored) exponentials(z, count, least_exponent, exp_z);
    combine_modes(combination, first_ + done, count, z, exp_z, width_);
  }
}

}  // namespace tarry::phi
