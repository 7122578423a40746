#include "space/pairs/lattice_convolution.hpp"

#include <cmath>
#include <limits>
#include <utility>

#include "algebra/combine.hpp"
#include "space/pairs/magnitudes.hpp"

namespace tarry {

void clear_rounding(const Comm& comm, std::span<double> field) {
  const double rounding =
      16 * std::numeric_limits<double>::epsilon() * comm.max(largest_magnitude(field));
  for (double& value : field) value = std::abs(value) < rounding ? 0 : value;
}

LatticeConvolution::LatticeConvolution(const Comm& comm, const Lattice& lattice,
                                       ShiftFunction kernel, std::vector<double> weights,
                                       bool keeps_empty)
    : comm_(comm),
      lattice_(lattice),
      kernel_(std::move(kernel)),
      weights_(std::move(weights)),
      keeps_empty_(keeps_empty),
      fourier_(comm, lattice),
      spectrum_(fourier_.spectrum(kernel_)),
      is_finite_(!comm.any(first_not_finite(spectrum_) < spectrum_.size())),
      weighted_(weights_.size()) {}

bool LatticeConvolution::is_partly_faint(std::span<const double> field) const {
  const double level = faint * comm_.max(largest_magnitude(field));
  return is_partly_empty(comm_.sum(static_cast<double>(count_below(field, level))),
                         static_cast<double>(lattice_.box.global_points()));
}

bool LatticeConvolution::can_sum_directly() {
  constexpr double most_products = 0x1p26;
  constexpr double least_factor = 1e-200;  // whose products are seldom subnormal, and slow
  if (terms_) return direct_.has_value();
  terms_.emplace();
  const auto points = static_cast<double>(lattice_.box.global_points());
  // Listing the shifts takes more memory than a whole field.
  if (points > most_products / 64) return false;
  const std::vector<Shift> shifts = lattice_.shifts();
  std::vector<double> factors(shifts.size());
  kernel_(shifts, factors);
  for (std::size_t i = 0; i < shifts.size(); ++i) {
    if (std::abs(factors[i]) > least_factor) terms_->push_back({shifts[i], factors[i]});
  }
  if (points * static_cast<double>(terms_->size()) > most_products) {
    terms_.emplace();
    return false;
  }
  direct_.emplace(comm_, lattice_);
  return true;
}

void LatticeConvolution::apply(const double* field, std::span<double> out) {
  for (std::size_t i = 0; i < weighted_.size(); ++i) weighted_[i] = weights_[i] * field[i];
  fourier_.add(spectrum_, weighted_.data());
  fourier_.take(out);
  if (!keeps_empty_ || !is_partly_faint(out)) return;
  if (!is_partly_faint(weighted_) || !can_sum_directly()) return clear_rounding(comm_, out);
  direct_->add(*terms_, weighted_.data());
  direct_->take(out);
}

}  // namespace tarry
