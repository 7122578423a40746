#include "space/pairs/ring_sum.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <utility>

#include "algebra/combine.hpp"
#include "space/pairs/lattice_convolution.hpp"
#include "space/pairs/magnitudes.hpp"

namespace tarry {
namespace {

constexpr std::size_t band_count = 8;
constexpr std::size_t terms_of_a_band = 10;
/// A band with fewer is as quick to sum ring by ring.
constexpr std::size_t fewest_rings_of_a_band = 2 * terms_of_a_band;

}  // namespace

bool RingSum::has_bands(const Lattice& lattice, std::size_t rings) {
  constexpr double fewest_shifts = 1000;
  double shifts = 1;
  for (int axis = 0; axis < 3; ++axis) shifts *= static_cast<double>(lattice.reach(axis) + 1);
  return rings >= band_count * fewest_rings_of_a_band && shifts >= fewest_shifts;
}

double RingSum::fields(const Lattice& lattice, std::size_t rings) {
  const double padded =
      BoxFourier::padded_points(lattice) / static_cast<double>(lattice.box.global_points());
  const double for_terms = 5 * std::exp2(lattice.box.dimension);
  if (!has_bands(lattice, rings)) return for_terms;
  return for_terms + terms_of_a_band + padded * (band_count * terms_of_a_band + 6);
}

RingSum::RingSum(const Comm& comm, const Lattice& lattice, const ShiftFunction& kernel,
                 const ShiftFunction& delay, std::vector<double> weights, bool keeps_empty)
    : comm_(comm),
      weights_(std::move(weights)),
      keeps_empty_(keeps_empty),
      direct_(comm, lattice),
      series_(terms_of_a_band),
      field_(weights_.size()) {
  const std::vector<Shift> shifts = lattice.shifts();
  std::vector<double> factors(shifts.size());
  std::vector<double> delays(shifts.size());
  kernel(shifts, factors);
  delay(shifts, delays);
  std::map<double, std::vector<ShiftSum::Term>> by_delay;
  for (std::size_t i = 0; i < shifts.size() && is_finite_; ++i) {
    if (factors[i] == 0) continue;
    is_finite_ = std::isfinite(factors[i] + delays[i]);
    if (is_finite_) by_delay[delays[i]].push_back({shifts[i], factors[i]});
  }
  for (auto& [length, terms] : by_delay) {
    // Two ways to the same distance may round differently.
    if (rings_.empty() || length - rings_.back().delay > 1e-15 * std::abs(length))
      rings_.push_back({length, {}});
    rings_.back().terms.insert(rings_.back().terms.end(), terms.begin(), terms.end());
  }
  if (is_finite_ && has_bands(lattice, rings_.size())) {
    form_bands(lattice, kernel, delay);
  } else {
    bands_.push_back({rings_, {}});
  }
}

void RingSum::form_bands(const Lattice& lattice, const ShiftFunction& kernel,
                         const ShiftFunction& delay) {
  fourier_.emplace(comm_, lattice);
  for (std::size_t j = 0; j < series_.size(); ++j) samples_.emplace_back(weights_.size());
  const double width = (rings_.back().delay - rings_.front().delay) / band_count;
  std::vector<double> delays;
  for (auto first = rings_.begin(); first != rings_.end();) {
    const auto end =
        std::ranges::upper_bound(first, rings_.end(), first->delay + width, {}, &Ring::delay);
    Band& band = bands_.emplace_back(Band{{first, end}, {}});
    const double shortest = first->delay;
    const double longest = end[-1].delay;
    // Halfway to the next rings, where no rounding can move a shift into another band.
    const double from =
        first == rings_.begin() ? shortest - width : (first[-1].delay + shortest) / 2;
    const double to = end == rings_.end() ? longest + width : (longest + end->delay) / 2;
    first = end;
    for (std::size_t m = 0; m < series_.size() && band.rings.size() >= fewest_rings_of_a_band;
         ++m) {
      band.spectra.push_back(fourier_->spectrum([&](auto shifts, auto values) {
        delays.resize(shifts.size());
        delay(shifts, delays);
        kernel(shifts, values);
        for (std::size_t i = 0; i < shifts.size(); ++i) {
          std::array<double, terms_of_a_band> terms{};
          if (delays[i] > from && delays[i] <= to)
            ChebyshevSeries::add_terms((delays[i] - shortest) / (longest - shortest), values[i],
                                       terms);
          values[i] = terms[m];
        }
      }));
    }
  }
}

void RingSum::read_weighted(const Past& past, double delay, std::span<double> f) const {
  past.read(delay, f);
  for (std::size_t i = 0; i < f.size(); ++i) f[i] *= weights_[i];
}

bool RingSum::add_as_series(const Band& band, const Past& past) {
  const double shortest = band.rings.front().delay;
  const double longest = band.rings.back().delay;
  if (band.spectra.empty() || !past.is_resolved(shortest, longest, series_.size())) return false;
  std::vector<const double*> samples;
  for (std::size_t j = 0; j < series_.size(); ++j) {
    read_weighted(past, std::lerp(shortest, longest, series_.point(j)), samples_[j]);
    samples.push_back(samples_[j].data());
  }
  const auto size_of_term = [&](std::size_t m) {
    combine(series_.weights(m), samples, field_);
    return largest_magnitude(field_);
  };
  std::array sizes{size_of_term(0),
                   std::max(size_of_term(series_.size() - 2), size_of_term(series_.size() - 1))};
  comm_.max(sizes);
  if (!(sizes[1] <= past.tolerance * sizes[0])) return false;
  for (std::size_t m = 0; m < series_.size(); ++m) {
    combine(series_.weights(m), samples, field_);
    fourier_->add(band.spectra[m], field_.data());
  }
  return true;
}

void RingSum::apply(const Past& past, std::span<double> out) {
  bool has_series = false;
  for (const Band& band : bands_) {
    if (add_as_series(band, past)) {
      has_series = true;
      continue;
    }
    for (const Ring& ring : band.rings) {
      read_weighted(past, ring.delay, field_);
      direct_.add(ring.terms, field_.data());
    }
  }
  direct_.take(out);
  if (!has_series) return;
  fourier_->take(field_);
  if (keeps_empty_) clear_rounding(comm_, field_);
  for (std::size_t i = 0; i < out.size(); ++i) out[i] += field_[i];
}

}  // namespace tarry
